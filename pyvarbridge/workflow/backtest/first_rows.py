"""Fits to a sample's first rows, from which the later ones are replayed."""

from contextlib import suppress
from dataclasses import replace

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.sample import Sample, check_positive, complete_exog
from pyvarbridge.models.cointegration.choice import choose_model
from pyvarbridge.models.unitroot.differencing import MOST_DIFFERENCES
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.fitting import fit_sample
from pyvarbridge.models.var.specification import ModelOptions, given_transforms
from pyvarbridge.workflow.job import Job

_MOST_ORIGINS = 200
_FEWEST_FIRST_ROWS = 10
# The most rows over which a report learns the coefficients.
_MOST_ROWS = 2000


def first_fit(job: Job, engine: Engine, initial: int | None = None) -> EstimatedVAR:
    """Identify the model afresh on the `initial` rows before a backtest's origins."""
    sample = job.sample
    total = len(sample.data)
    initial = initial or _default_initial(job)
    if total < initial + 2:
        raise ShortSampleError(
            f"A backtest needs 2 rows after the {initial} that the model is first "
            f"identified on, and there are {total} in all. Give more rows, or a "
            "smaller initial."
        )
    complete_exog(sample.exog.iloc[initial:total])
    first_rows = _without_constant_exog(sample.head(initial))
    try:
        fit = choose_model(first_rows, job.model, engine).model
        check_positive(sample.data, fit._problem.transform.log)
    except DataError as error:
        raise type(error)(f"On the backtest's first {initial} rows: {error}") from None
    return fit


def fits_by_origin(
    job: Job, first: EstimatedVAR, learns: bool
) -> list[tuple[EstimatedVAR, slice]]:
    """Return fits, each with the origins from which it is carried forward.

    A method that `learns` gets another fit whenever an exogenous series first moves.
    """
    if not learns:
        return [(first, slice(None))]
    sample = job.sample
    initial = len(first.data)
    model = settled_options(job.model, first)
    fits = [first]
    for rows in range(initial + 1, len(sample.data)):
        taken_in = len(fits[-1].exog_names)
        if taken_in == sample.exog.shape[1]:
            break
        head = _without_constant_exog(sample.head(rows))
        if head.exog.shape[1] > taken_in:
            with suppress(DataError):  # Two dummies may still be the same.
                fits.append(fit_sample(head, model, get_engine("native")))
    starts = [len(fit.data) - initial for fit in fits]
    stops = [*starts[1:], None]
    return list(zip(fits, map(slice, starts, stops)))


def early_fit(job: Job, fit: VARFit, engine: Engine) -> VARFit:
    """Fit the same model to the first third of the rows, or as many as it needs."""
    total = len(job.sample.data)
    spec = fit._spec
    needed = fit._problem.transform.lost + spec.lags + spec.width + spec.size
    if needed >= total:
        raise ShortSampleError(
            "The model needs every row, so none is left to learn from."
        )
    model = settled_options(job.model, fit)
    rows = max(needed, total // 3, total - _MOST_ROWS)
    while True:
        try:
            return fit_sample(job.sample.head(rows), model, engine)
        except DataError:  # A dummy, say, may still be zero on all of these rows.
            if rows >= total - 1:
                raise
            rows = (rows + total) // 2


def settled_options(options: ModelOptions, fit: EstimatedVAR) -> ModelOptions:
    """Return `options` with every choice that was left open made as `fit` has it."""
    return replace(
        options,
        lags=fit.lags,
        transform=fit._problem.transform,
        terms=fit._spec.terms,
        auto_season=False,
    )


def _without_constant_exog(sample: Sample) -> Sample:
    return replace(sample, exog=sample.exog.loc[:, sample.exog.nunique() > 1])


def _default_initial(job: Job) -> int:
    """Choose the number of first rows by the table's shape, never by its values."""
    model = job.model
    total, size = job.sample.data.shape
    lags = model.lags or model.max_lags or 1
    diff = MOST_DIFFERENCES if model.diff is None else model.diff
    if model.transform is not None:
        given = given_transforms(job.sample, model)
        diff = max(one.lost if one else MOST_DIFFERENCES for one in given)
    width = size * lags + model.terms.count + job.sample.exog.shape[1]
    needed = diff + lags + width + size + 1
    return max(needed, _FEWEST_FIRST_ROWS, total // 2, total - _MOST_ORIGINS)
