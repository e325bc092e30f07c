"""Fits to a sample's first rows, from which the later ones are replayed."""

from contextlib import suppress
from dataclasses import replace

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.sample import Sample, check_positive, complete_exog
from pyvarbridge.models.cointegration.choice import choose_model
from pyvarbridge.models.unitroot.differencing import MOST_DIFFERENCES
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit, fit_sample
from pyvarbridge.models.var.specification import given_transforms
from pyvarbridge.workflow.job import Job

_MOST_ORIGINS = 200
# The most rows over which a report learns the coefficients.
_MOST_ROWS = 2000


def first_fit(job: Job, engine: Engine, initial: int | None = None) -> EstimatedVAR:
    """Identify the model afresh on the `initial` rows before a backtest's origins."""
    sample, total = job.sample, len(job.sample.data)
    initial = initial or _default_initial(job)
    if total < initial + 2:
        raise ShortSampleError(
            f"A backtest needs 2 rows after the {initial} that the model is first "
            f"identified on, and there are {total} in all. Give more rows, or a "
            "smaller initial."
        )
    complete_exog(sample.exog.iloc[initial:total])
    try:
        fit = choose_model(_moved(sample.head(initial)), job.model, engine).model
        check_positive(sample.data, fit._problem.transform.log)
    except DataError as error:
        raise type(error)(f"On the backtest's first {initial} rows: {error}") from None
    return fit


def refits(
    job: Job, first: EstimatedVAR, learns: bool
) -> list[tuple[EstimatedVAR, slice]]:
    """Fits, each with its origins. Another comes when an exog first moves."""
    sample, initial, fits = job.sample, len(first.data), [first]
    model = replace(
        job.model,
        lags=first.lags,
        transform=first._problem.transform,
        terms=first._spec.terms,
    )
    for rows in range(initial + 1, len(sample.data) if learns else 0):
        if len(fits[-1].exog_names) == sample.exog.shape[1]:
            break
        head = _moved(sample.head(rows))
        if head.exog.shape[1] > len(fits[-1].exog_names):
            with suppress(DataError):  # Two dummies may still be the same.
                fits.append(fit_sample(head, model, get_engine("native")))
    starts = [len(fit.data) - initial for fit in fits]
    return list(zip(fits, map(slice, starts, [*starts[1:], None])))


def _moved(sample: Sample) -> Sample:
    return replace(sample, exog=sample.exog.loc[:, sample.exog.nunique() > 1])


def early_fit(job: Job, fit: VARFit, engine: Engine) -> VARFit:
    """Fit the same model to the first third of the rows, or as many as it needs."""
    total, spec = len(job.sample.data), fit._spec
    transform = fit._problem.transform
    needed = transform.lost + spec.lags + spec.width + spec.size
    if needed >= total:
        raise ShortSampleError(
            "The model needs every row, so none is left to learn from."
        )
    model = replace(job.model, lags=fit.lags, transform=transform, terms=spec.terms)
    rows = max(needed, total // 3, total - _MOST_ROWS)
    while True:
        try:
            return fit_sample(job.sample.head(rows), model, engine)
        except DataError:  # A dummy, say, may still be zero on all of these rows.
            if rows >= total - 1:
                raise
            rows = (rows + total) // 2


def _default_initial(job: Job) -> int:
    """Go by the table's shape alone, never by its values."""
    model, (total, size) = job.model, job.sample.data.shape
    lags = model.lags or model.max_lags or 1
    diff = MOST_DIFFERENCES if model.diff is None else model.diff
    if model.transform is not None:
        given = given_transforms(job.sample, model)
        diff = max(one.lost if one else MOST_DIFFERENCES for one in given)
    width = size * lags + model.terms.count + job.sample.exog.shape[1]
    return max(diff + lags + width + size + 1, 10, total // 2, total - _MOST_ORIGINS)
