"""Formats that hold typed columns, Stata's and Parquet, and files that are packed."""

import gzip
import io
import re
import zipfile
import zlib
from typing import IO

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import LIMITS, check_limit
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.labels import periods
from pyvarbridge.io.readers.extras import import_extra

# The bytes with which each format begins.
ZIP_SIGNATURE = b"PK\x03\x04"
_GZIP_SIGNATURE = b"\x1f\x8b"
_PARQUET_SIGNATURE = b"PAR1"
_STATA_SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")

# A zip archive with one of these files is a workbook.
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_NOT_DATA = re.compile(r"meta_?data|readme|__macosx|/$", re.I)
# Stata counts months and quarters from 1960, and stores a year as it is.
_STATA_ORIGIN_BY_PERIODS_PER_YEAR = {12: 1960, 4: 1960, 1: 0}


def read_typed_table(content: bytes) -> tuple[str, pd.DataFrame] | None:
    """Return the format's name and the table, or None if it is of neither format."""
    if content.startswith(_PARQUET_SIGNATURE):
        import_extra("pyarrow", "parquet", "A Parquet file")
        name = "Parquet"
        read = _read_parquet
    elif _STATA_SIGNATURE.match(content):
        name = "Stata"
        read = _read_stata
    else:
        return None
    try:
        return name, read(content)
    except Exception as error:  # A damaged file can fail anywhere in its parser.
        raise DataError(
            f"The file cannot be read as {name} ({type(error).__name__}). Save it "
            "again, or as CSV."
        ) from None


def _read_parquet(content: bytes) -> pd.DataFrame:
    return pd.read_parquet(io.BytesIO(content))


def _read_stata(content: bytes) -> pd.DataFrame:
    """Read a .dta file, and keep its months, quarters and years as periods."""
    table = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    stored = pd.read_stata(
        io.BytesIO(content), convert_dates=False, convert_categoricals=False
    )
    for name in table.select_dtypes("datetime"):
        if table[name].notna().all():
            table[name] = _as_stata_periods(table[name], stored[name])
    return table


def _as_stata_periods(dates: pd.Series, counts: pd.Series) -> pd.Series | pd.Index:
    """Return periods if Stata's own `counts` are of periods, and else the `dates`.

    pandas gives each period its first day, which hides what it was.
    """
    years = dates.dt.year
    for per_year, origin in _STATA_ORIGIN_BY_PERIODS_PER_YEAR.items():
        parts = (dates.dt.month - 1) * per_year // 12
        if np.array_equal(counts, (years - origin) * per_year + parts):
            return periods(years, parts + 1, per_year)
    return dates


def unpack(content: bytes, member: str | None) -> tuple[bytes, bool]:
    """Return the file inside a .gz or a .zip, and whether `member` was its name.

    Content that is not packed comes back as it is.
    """
    try:
        if content.startswith(_GZIP_SIGNATURE):
            return _read_within_limit(gzip.open(io.BytesIO(content))), False
        file = io.BytesIO(content)
        if content.startswith(ZIP_SIGNATURE) and zipfile.is_zipfile(file):
            archive = zipfile.ZipFile(file)
            if not _WORKBOOK_PARTS & set(archive.namelist()):
                name = _choose_member(archive, member)
                return _read_within_limit(archive.open(name)), name == member
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(
            f"The file cannot be unpacked ({error}). Download it again."
        ) from None
    return content, False


def _choose_member(archive: zipfile.ZipFile, member: str | None) -> str:
    """Return `member` if the archive has it, and else its only file of data."""
    names = [name for name in archive.namelist() if not _NOT_DATA.search(name)]
    if member is not None and member in names:
        return member
    if len(names) != 1:
        raise DataError(
            f"The archive holds several files. Choose {quoted(names, 'or')} with "
            "--sheet."
        )
    return names[0]


def _read_within_limit(file: IO[bytes] | gzip.GzipFile) -> bytes:
    limit = "bytes in a file"
    content = file.read(LIMITS[limit] + 1)
    check_limit(limit, len(content), "Keep fewer rows or columns.")
    return content
