"""A standalone R script that repeats an analysis with ordinary calls."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import PathLike
from pyvarbridge.core.matrices import covariance_root
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.io.files import check_destination, write_atomically
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.var.noise import is_mle
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.report.templating import environment
from pyvarbridge.workflow.analysis.result import Analysis


def write_replay(analysis: Analysis, path: PathLike) -> Path:
    """Write an R script that repeats an analysis with ordinary calls.

    The script holds the data, and needs only vars, urca and dlm.

    Parameters
    ----------
    analysis
        What `analyze` returned.
    path
        The file to write.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> found = pvb.analyze(pvb.datasets.kenya_agriculture(), log=True, runs=0)
    >>> "VAR(y, p = 1" in pvb.write_replay(found, "kenya.R").read_text()
    True
    """
    if not isinstance(analysis, Analysis):
        raise DataError("write_replay takes what analyze() returns.")
    path = Path(path)
    check_destination(path)
    fit = analysis.fit
    sample = fit._problem.sample
    if analysis.vecm is not None and fit.lags == 1:
        raise DataError("R's ca.jo cannot repeat a VECM with one lag. Use lags=2.")
    sigma, noise = analysis.model._covariances(analysis.options["noise"])
    forecast = analysis.forecast
    order = analysis.order_selection
    irf = analysis.irf
    steps = len(forecast.mean) if isinstance(forecast, Forecast) else 0
    rows = len(fit.transformed) + steps
    hours = replace(fit._spec.terms, deterministic="none").within(rows)
    templates = environment(autoescape=False)
    templates.filters.update(strings=r_strings, rows=_rows, numbers=_numbers)
    script = templates.get_template("replay.R.j2").render(
        fit=fit,
        dummies=pd.DataFrame(hours.matrix(0, rows)) if hours.shifts else None,
        vecm=analysis.vecm,
        restricted=getattr(analysis.cointegration, "restricted", None),
        transform=fit._problem.transform,
        each=fit._problem.transform.each(len(fit.names)),
        data=fit.data,
        exog=sample.exog.iloc[: len(sample.data) + steps],
        version=analysis.versions["pyvarbridge"],
        unit_roots=isinstance(analysis.differencing, Differencing),
        seasonal=getattr(analysis.differencing, "seasonal", ()),
        max_lags=len(order.criteria) if isinstance(order, OrderSelection) else 0,
        tests={
            key: test
            for key, test in analysis.diagnostics.items()
            if isinstance(test, HypothesisTest)
        },
        irf=irf["orthogonal"] if isinstance(irf, dict) else None,
        noise=noise,
        partly_exact=noise.any() and covariance_root(noise)[1],
        sigma=sigma if is_mle(analysis.options["noise"]) else None,
        steps=steps,
        level=analysis.options["level"],
    )
    write_atomically(path, script)
    return path


def r_strings(items: Iterable[object]) -> str:
    """Write text as R string literals in plain ASCII, which can hold no code."""

    def escaped(letter: str) -> str:
        if letter in '\\"':
            return "\\" + letter
        if " " <= letter <= "~":
            return letter
        return f"\\U{{{ord(letter):x}}}" if letter != "\0" else " "

    return ", ".join(f'"{"".join(map(escaped, str(item)))}"' for item in items)


def _numbers(values: npt.ArrayLike) -> str:
    """Write numbers as R reads them, with every digit."""
    texts = (
        "NA" if np.isnan(x) else repr(x).removesuffix(".0")
        for x in np.ravel(values).tolist()
    )
    return ", ".join(texts)


def _rows(frame: pd.DataFrame) -> str:
    """One line of numbers for each row, with its time as a comment."""
    lines = [f"  {_numbers(row)}," for row in frame.to_numpy()]
    lines[-1] = lines[-1][:-1]
    return "\n".join(
        f"{line}  # {time}" for line, time in zip(lines, labels_of(frame.index))
    )
