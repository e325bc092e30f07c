"""Real panels, from R's packages as they are installed. None is kept here."""

import subprocess
import tempfile
from pathlib import Path

import pandas as pd

# The source, the last year, and the series. Logs are taken of those without a %.
TUNING = {
    "output": ("fred_qd", 2019, "GDPC1 GDPCTPI FEDFUNDS%"),
    "spending": ("fred_qd", 2023, "GDPC1 PCECC96 GPDIC1 GCEC1 EXPGSC1 IMPGSC1"),
    "medium": (
        "fred_qd",
        2019,
        "GDPC1 PCECC96 GPDIC1 INDPRO PAYEMS UNRATE% HOUST PCECTPI CPIAUCSL FEDFUNDS% "
        "GS10% M2REAL OILPRICEx CUMFNS%",
    ),
    "prices": ("fred_qd", 2023, "CPIAUCSL PCEPILFE PPIACO ULCNFB"),
    "monthly": ("fred_md", 2019, "INDPRO UNRATE% CPIAUCSL FEDFUNDS% PAYEMS"),
    "yields": ("fred_md", 2023, "TB3MS% GS1% GS5% GS10%"),
    "Canada": ("Canada", 2000, "e% prod% rw% U%"),
}
HELD_OUT = {
    "labour": ("fred_qd", 2019, "PAYEMS UNRATE% HOANBS AWHMAN% CIVPART% COMPRNFB"),
    "policy": ("fred_qd", 2023, "GDPC1 UNRATE% PCECTPI TB3MS% GS10%"),
    "credit": ("fred_qd", 2019, "GDPC1 BUSLOANSx CONSUMERx REALLNx BAA10YM% TB3MS%"),
    "wide": (
        "fred_qd",
        2023,
        "OUTNFB PCDGx PCNDx PNFIx PRFIx DPIC96 IPMANSICS MANEMP UEMPMEAN% CPILFESL "
        "WPSFD49207 GS1% GS5% EXUSUKx",
    ),
    "housing": ("fred_md", 2019, "HOUST PERMIT USCONS GS10% REALLN"),
    "activity": (
        "fred_md",
        2023,
        "RPI DPCERA3M086SBEA RETAILx IPFINAL CE16OV CLAIMSx PCEPI GS1%",
    ),
    "Denmark": ("denmark", 1987, "LRM% LRY% IBO% IDE%"),
    "Finland": ("finland", 1984, "lrm1% lny% lnmr% difp%"),
}
# Smooth price indices, whose inflation wanders. The first two also served for tuning.
PRICES = {
    "durables": (
        "fred_qd",
        2023,
        "DDURRG3Q086SBEA CUSR0000SAD DMOTRG3Q086SBEA DFDHRG3Q086SBEA",
    ),
    "core": ("fred_qd", 2023, "CUSR0000SEHC DHUTRG3Q086SBEA PCEPILFE CPILFESL"),
    "other quarterly": (
        "fred_qd",
        2023,
        "DREQRG3Q086SBEA DODGRG3Q086SBEA DFXARG3Q086SBEA DTRSRG3Q086SBEA USSTHPI",
    ),
    "other monthly": ("fred_md", 2023, "CPIMEDSL CPIULFSL PCEPI DSERRG3M086SBEA"),
}
_SOURCES = {
    "fred_qd": ("BVAR", "1959Q1"),
    "fred_md": ("BVAR", "1959-01"),
    "Canada": ("vars", "1980Q1"),
    "denmark": ("urca", "1974Q1"),
    "finland": ("urca", "1958Q2"),
}


def load(panels):
    """Yield each panel's name, its table, and which of its series are logged."""
    tables = {source: _source(source) for source, _, _ in panels.values()}
    for name, (source, last, words) in panels.items():
        names = [word.rstrip("%") for word in words.split()]
        table = tables[source][names].loc[: str(last)].dropna()
        yield name, table, [not word.endswith("%") for word in words.split()]


def _source(name):
    package, first = _SOURCES[name]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        code = (
            f"data({name}, package = '{package}'); write.csv({name}, commandArgs(TRUE))"
        )
        subprocess.run(["Rscript", "-e", code, path], check=True)
        table = pd.read_csv(path, index_col=0)
    return table.set_axis(pd.period_range(pd.Period(first), periods=len(table)))
