"""Our objects as R's."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from pyvarbridge.bridge import interop
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.matrices import companion, covariance_root
from pyvarbridge.core.records import VARSpec
from pyvarbridge.core.text import listed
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
    path: str | os.PathLike[str],
    *,
    exog: Any = None,
) -> None:
    """Save a fit as a ``varest``, a levels model as a ``vec2var``, or a ``dlm``.

    The last is for a state-space or an updated model. All are on the modelled scale,
    after logs and differences. An updated model's prior is its present state, so
    ``dlmFilter`` takes the rows that come next; if it has exogenous series, `exog`
    gives their values for those rows.
    """
    path = Path(path)
    check_destination(path)
    if isinstance(model, UpdatedVAR):
        model = _as_state_space(model, as_pandas(exog))
    elif exog is not None:
        raise DataError("exog belongs to an UpdatedVAR. Leave it out.")
    if isinstance(model, VECM):
        model = model.to_var()
    if not isinstance(model, (EstimatedVAR, StateSpace)):
        raise DataError(
            "write_rds takes a VARFit, a VECM or its levels model, a StateSpace or an "
            f"UpdatedVAR, and has no counterpart to a {type(model).__name__}."
        )
    if isinstance(model, EstimatedVAR) and model._spec.relations and model.lags == 1:
        text = "ca.jo needs two lags, so in R this model's irf() needs boot = FALSE."
        warn(text, DataWarning)
    if isinstance(model, EstimatedVAR) and model._edited:
        raise DataError(
            "This fit was altered in R, and saving would undo that. Keep its file."
        )
    if isinstance(model, VARFit) and (model.season == 2 or _spec(model).terms.shifts):
        text = (
            "In R the dummy of two seasons, or of local hours, is exogenous: "
            "predict() needs dumvar."
        )
        warn(text, DataWarning)
    if isinstance(model, StateSpace) and model._diffuse.any():
        raise DataError("dlm has no diffuse start. Give the model a prior_var.")
    with replacing(path) as draft:
        if isinstance(model, StateSpace):
            lengths = [len(x) for x in model._matrices().values() if x.ndim == 3]
            interop.write_dlm(model._known_spec(min(lengths, default=1)), draft)
            return
        names = [str(name) for name in (*model.names, *model.exog_names)]
        calendar = np.array(ts_calendar(model._problem.index))
        used = interop.write_fit(_spec(model), names, calendar, draft)
    renamed = [
        f"{ours!r} is {theirs}" for ours, theirs in zip(names, used) if ours != theirs
    ]
    if renamed:
        text = f"vars cannot work rightly with every name, so in R {listed(renamed)}."
        warn(text, DataWarning)


def _as_state_space(model: UpdatedVAR, exog: Any) -> StateSpace:
    """The state is the p last rows, then 1, the trend, and a marker for each season."""
    updater, now = model._updater, model._now
    if model.method == "adaptive":
        raise DataError(
            "An adaptive model is not linear, so it cannot be written as a dlm. Keep "
            "the fit current by the method 'state', 'joint' or 'refit', and write "
            "that. Or use save(): R's jsonlite reads params and sigma from that file."
        )
    if model.method != "state":
        warn(
            "A dlm is linear, so it keeps the coefficients as they now stand.",
            DataWarning,
        )
    dynamics, belief = updater.current(now)
    if dynamics.noise.any() and covariance_root(dynamics.noise)[1]:
        text = (
            "dlmFilter can be wrong if only some series have noise. Give each a little."
        )
        warn(text, DataWarning)
    size, terms, belief = updater.size, updater.terms, belief.fixed()
    lagged, seasons = size * model.lags, terms.season or 1
    row = now.rows - updater.transform.lost
    clock = scipy.linalg.block_diag(
        [[1, 0], [1, 1]], np.roll(np.eye(seasons), 1, axis=0)
    )
    # The clock of each row stands for the next, as that is the row which it drives.
    reading = np.concatenate([[1, row + 1], np.arange(seasons) == row % seasons])
    to_terms = [np.eye(2 + seasons)[:2][[terms.has_constant, terms.has_trend]]]
    to_terms += [np.eye(2 + seasons)[2:-1] - np.eye(1, 2 + seasons) / seasons]
    effects = belief.params[:, lagged : lagged + terms.count] @ np.vstack(to_terms)
    transition = scipy.linalg.block_diag(companion(model.coefs), clock)
    transition[:size, lagged:] = effects
    if model.exog_names or exog is not None:
        rows = 1 if exog is None else len(exog)
        index = model._history.calendar.following(model._history.index, rows)
        pushes = (
            exog_on(index, exog, model.exog_names)
            @ belief.params[:, lagged + terms.count :].T
        )
        transition = np.repeat(transition[None], rows, axis=0)
        transition[:, :size, lagged] += pushes
    root, padding = belief.root[:, -lagged:], np.zeros((len(clock),) * 2)
    return StateSpace(
        transition=transition,
        state_cov=scipy.linalg.block_diag(
            dynamics.sigma, np.zeros((lagged - size,) * 2), padding
        ),
        design=np.eye(size, lagged + len(clock)),
        obs_cov=dynamics.noise,
        prior_mean=np.append(belief.state[-lagged:], reading),
        prior_cov=scipy.linalg.block_diag(root.T @ root, padding),
    )


def _spec(model: EstimatedVAR) -> VARSpec:
    spec = model._spec
    return replace(spec, terms=spec.terms.within(len(spec.values)))
