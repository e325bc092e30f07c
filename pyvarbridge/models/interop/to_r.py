"""Our models as R's objects, in .rds files."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.bridge import interop
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import PathLike, TableLike
from pyvarbridge.core.matrices import Array, companion, covariance_root
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import listed
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.io.files import check_destination, replacing
from pyvarbridge.io.readers.rds import ts_calendar
from pyvarbridge.models.base.sample import exog_on
from pyvarbridge.models.cointegration.vecm import VECM
from pyvarbridge.models.statespace.model import StateSpace
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit


def write_rds(
    model: EstimatedVAR | VECM | StateSpace | UpdatedVAR,
    path: PathLike,
    *,
    exog: TableLike | None = None,
) -> None:
    """Save a model as an R object, which R's ``readRDS`` opens. This needs R.

    The object is on the modelled scale, after logs and differences.

    Parameters
    ----------
    model
        A fit becomes a ``varest``, a VECM or its levels model a ``vec2var``, and a
        `StateSpace` a ``dlm``. An `UpdatedVAR` becomes a ``dlm`` too, unless its method
        is ``"adaptive"``. Its prior is its present state, so ``dlmFilter`` takes the
        rows that come next.
    path
        The ``.rds`` file.
    exog
        For an `UpdatedVAR` with exogenous series: their values in those rows.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> pvb.write_rds(pvb.fit_var(data, lags=1, log=True, diff=1), "fit.rds")
    >>> type(pvb.read_rds("fit.rds")).__name__
    'VARFit'
    """
    path = Path(path)
    check_destination(path)
    if isinstance(model, UpdatedVAR):
        model = _as_state_space(model, as_pandas(exog))
    elif exog is not None:
        raise DataError("exog belongs to an UpdatedVAR. Leave it out.")
    if isinstance(model, VECM):
        model = model.to_var()
    if isinstance(model, StateSpace):
        _write_dlm(model, path)
    elif isinstance(model, EstimatedVAR):
        _write_fit(model, path)
    else:
        raise DataError(
            "write_rds takes a VARFit, a VECM or its levels model, a StateSpace or an "
            f"UpdatedVAR, and has no counterpart to a {type(model).__name__}."
        )


def _write_dlm(model: StateSpace, path: Path) -> None:
    if model._diffuse.any():
        raise DataError("dlm has no diffuse start. Give the model a prior_var.")
    changing = [matrix for matrix in model._matrices().values() if matrix.ndim == 3]
    rows = min(map(len, changing), default=1)
    with replacing(path) as draft:
        interop.write_dlm(model._known_spec(rows), draft)


def _write_fit(model: EstimatedVAR, path: Path) -> None:
    """Have R fit the same model and save it. Warn of what works differently there."""
    spec = model._spec
    spec = replace(spec, terms=spec.terms.within(len(spec.values)))
    if spec.relations and model.lags == 1:
        text = "ca.jo needs two lags, so in R this model's irf() needs boot = FALSE."
        warn(text, DataWarning)
    if model._edited:
        raise DataError(
            "This fit was altered in R, and saving would undo that. Keep its file."
        )
    if isinstance(model, VARFit) and (model.season == 2 or spec.terms.shifts):
        text = (
            "In R the dummy of two seasons, or of local hours, is exogenous: "
            "predict() needs dumvar."
        )
        warn(text, DataWarning)
    names = [str(name) for name in (*model.names, *model.exog_names)]
    calendar = np.array(ts_calendar(model._problem.index))
    with replacing(path) as draft:
        names_in_r = interop.write_fit(spec, names, calendar, draft)
    renamed = [
        f"{ours!r} is {theirs}"
        for ours, theirs in zip(names, names_in_r)
        if ours != theirs
    ]
    if renamed:
        text = f"vars cannot work rightly with every name, so in R {listed(renamed)}."
        warn(text, DataWarning)


def _as_state_space(model: UpdatedVAR, exog: pd.DataFrame | None) -> StateSpace:
    """Write a kept model as a linear one, whose prior is its present state.

    A dlm has no intercept. So the state is the p last rows, followed by a `_Clock` that
    produces the deterministic terms.
    """
    updater = model._updater
    now = model._now
    if not (isinstance(updater, Updater) and isinstance(now, Progress)):
        raise DataError(
            "An adaptive model is not linear, so it cannot be written as a dlm. Keep "
            "the fit current by the method 'state', 'joint' or 'refit', and write "
            "that. Or use save(): R's jsonlite reads params and sigma from that file."
        )
    if model.method != "state":
        text = "A dlm is linear, so it keeps the coefficients as they now stand."
        warn(text, DataWarning)
    dynamics, belief = updater.current(now)
    belief = belief.fixed()
    if dynamics.noise.any() and covariance_root(dynamics.noise)[1]:
        text = (
            "dlmFilter can be wrong if only some series have noise. Give each a little."
        )
        warn(text, DataWarning)

    size = updater.size
    lagged = size * model.lags
    first_exog = lagged + updater.terms.count
    clock = _clock(updater.terms, now.rows - updater.transform.lost)
    transition = scipy.linalg.block_diag(companion(model.coefs), clock.transition)
    transition[:size, lagged:] = belief.params[:, lagged:first_exog] @ clock.to_terms
    if model.exog_names or exog is not None:
        # Each row's exogenous effect is added to its constant.
        rows = 1 if exog is None else len(exog)
        future = exog_on(model._history.following(rows), exog, model.exog_names)
        transition = np.repeat(transition[None], rows, axis=0)
        transition[:, :size, lagged] += future @ belief.params[:, first_exog:].T

    states = lagged + len(clock.start)
    state_cov = np.zeros((states, states))
    state_cov[:size, :size] = dynamics.sigma
    root = belief.root[:, -lagged:]
    prior_cov = np.zeros((states, states))
    prior_cov[:lagged, :lagged] = root.T @ root
    return StateSpace(
        transition=transition,
        state_cov=state_cov,
        design=np.eye(size, states),
        obs_cov=dynamics.noise,
        prior_mean=np.append(belief.state[-lagged:], clock.start),
        prior_cov=prior_cov,
    )


class _Clock(NamedTuple):
    """States without shocks: the number one, the trend, and each season's marker."""

    transition: Array
    start: Array
    #: It turns these states into the deterministic regressors.
    to_terms: Array


def _clock(terms: Terms, next_row: int) -> _Clock:
    """Return the clock for `next_row`. Each state drives the row after it."""
    seasons = terms.season or 1
    counts_up = [[1, 0], [1, 1]]
    turns = np.roll(np.eye(seasons), 1, axis=0)
    markers = np.arange(seasons) == next_row % seasons
    identity = np.eye(2 + seasons)
    constant_and_trend = identity[:2][[terms.has_constant, terms.has_trend]]
    # The dummies are centred, and the last season has none.
    dummies = identity[2:-1] - identity[0] / seasons
    return _Clock(
        transition=scipy.linalg.block_diag(counts_up, turns),
        start=np.concatenate([[1, next_row + 1], markers]),
        to_terms=np.vstack([constant_and_trend, dummies]),
    )
