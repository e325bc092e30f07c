"""A kept model to and from the contents of its file: docs/reference/model-files.md.

The keys are those that releases have written, so they never change, even where the code
has other names for the same things. `io.model_file` adds the checksum and the lock.
"""

import base64
from dataclasses import replace

import numpy as np

from pyvarbridge.core.matrices import Array, as_covariance
from pyvarbridge.core.options import METHODS, check_choice, check_count, check_flag
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.adaptive.design import Design
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.filters.adaptive.state import LearnerState, SeriesMoments
from pyvarbridge.filters.least_squares import RunningLeastSquares
from pyvarbridge.filters.tracker import Belief, Dynamics
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.io.documents import Document, JsonValue, plain
from pyvarbridge.io.timecodec import decode_time, encode_time
from pyvarbridge.models.updating.kept import KeptModel
from pyvarbridge.models.updating.method import AnyMethod, MethodState
from pyvarbridge.models.updating.recent_rows import History
from pyvarbridge.models.var.specification import checked_terms

#: What `decode` raises for contents that are not those of a model.
DECODING_ERRORS = AttributeError, KeyError, TypeError, ValueError


def encode(model: KeptModel, tail: int) -> Document:
    """Return the contents of a model's file, as plain data."""
    updater = model.updater
    state = model.checkpoint
    history = model.history
    if isinstance(updater, Learner) and isinstance(state, LearnerState):
        settings, checkpoint = _encode_learner(updater, state)
    else:
        assert isinstance(updater, Updater) and isinstance(state, Progress)
        settings, checkpoint = _encode_updater(updater, state)
    shifts = updater.terms.shifts
    if shifts:
        settings = {"clock_shifts": list(shifts), **settings}
    columns = [name if isinstance(name, int) else str(name) for name in history.columns]
    return plain(
        {
            "version": _oldest_version(updater),
            "method": updater.method,
            "names": columns[: updater.size],
            "exog_names": columns[updater.size :],
            "lags": updater.lags,
            "log": updater.log,
            "diff": updater.transform.diff,
            "deterministic": updater.terms.deterministic,
            "season": updater.terms.season,
            **settings,
            "tail": tail,
            "time": encode_time(history.index, history.calendar),
            "recent": history.values,
            "checkpoint": {"rows": state.rows, "digest": history.digest, **checkpoint},
        }
    )


def _oldest_version(updater: AnyMethod) -> int:
    """Return the oldest version that holds the model, so that more releases open it."""
    if isinstance(updater, Learner):
        return 3 if updater.design.may_wander else 2
    return 2 if updater.transform.mixed or updater.terms.shifts else 1


def decode(document: Document) -> tuple[KeptModel, int]:
    """Return the model and its tail. The kernels trust shapes, so each is checked."""
    saved = document["checkpoint"]
    columns = document["names"] + document["exog_names"]
    size = len(document["names"])
    method = check_choice("method", document["method"], METHODS)
    terms = checked_terms(document["deterministic"], document["season"])
    terms = replace(terms, shifts=tuple(map(int, document.get("clock_shifts", ()))))
    transform = Transform.joined(
        Transform(check_flag("log", one.log), check_count("diff", one.diff, 0))
        for one in Transform(document["log"], document["diff"]).each(size)
    )

    updater: AnyMethod
    state: MethodState
    if method == "adaptive":
        updater, state = _decode_learner(document, transform, terms)
    else:
        updater, state = _decode_updater(document, transform, terms)
    index, calendar = decode_time(document["time"])
    history = History(
        columns=tuple(columns),
        index=index,
        values=_array(document["recent"], len(index), len(columns)),
        calendar=calendar,
        retired=state.rows,
        digest=saved["digest"],
        size=size,
    )
    return KeptModel(updater, state, history), check_count("tail", document["tail"], 1)


def _encode_updater(updater: Updater, state: Progress) -> tuple[Document, Document]:
    """Return the settings and the checkpoint of "state", "joint" or "refit"."""
    settings = {"noise": updater.dynamics.noise, "drift": updater.dynamics.drift}
    regression = state.regression
    checkpoint = {
        "prior_rows": updater.prior_rows,
        "sigma": updater.dynamics.sigma,
        "params": state.belief.params,
        "state": state.belief.state,
        "root": _pack_triangle(state.belief.root),
        "moments": None if regression is None else _pack_triangle(regression.factor),
        "past": state.past,
    }
    return settings, checkpoint


def _decode_updater(
    document: Document, transform: Transform, terms: Terms
) -> tuple[Updater, Progress]:
    """Rebuild "state", "joint" or "refit", and its state at the checkpoint."""
    saved = document["checkpoint"]
    method = document["method"]
    size = len(document["names"])
    lags = check_count("lags", document["lags"], 1)
    lead = lags + transform.lost
    rows = check_count("rows", saved["rows"], lead)
    width = size * lags + terms.count + len(document["exog_names"])
    dynamics = Dynamics(
        lags=lags,
        diff=transform.diff,
        sigma=as_covariance("sigma", saved["sigma"], size),
        noise=as_covariance("noise", document["noise"], size),
        drift=_array(document["drift"], size, width),
    )
    updater = Updater(method, transform.log, terms, dynamics, int(saved["prior_rows"]))

    states = size * (lags + max(1, transform.lost))
    learned = size * width if method == "joint" else 0
    belief = Belief(
        params=_array(saved["params"], size, width),
        state=_array(saved["state"], states),
        root=_unpack_triangle(saved["root"], learned + states),
    )
    regression = None
    if method == "refit" or rows < updater.prior_rows:
        factor = _unpack_triangle(saved["moments"], width + size)
        regression = RunningLeastSquares(factor, rows - lead, size)
    past = _array(saved["past"], lead, size)
    return updater, Progress(rows, belief, regression, past)


def _encode_learner(learner: Learner, state: LearnerState) -> tuple[Document, Document]:
    """Return the settings and the checkpoint of the adaptive method."""
    design = learner.design
    settings = {
        "per_year": design.per_year,
        "season_asked": design.season_asked,
        "exog_units": design.exog_units,
    }
    covs = state.coef_covs[_stored_entries(design)].astype("<f8").tobytes()
    checkpoint = {
        "means": state.coef_means,
        "covs": base64.b64encode(covs).decode(),
        "scores": state.scores,
        "moments": np.array(state.moments),
        "together": state.shock_products,
        "state": state.lagged,
        "doubt": state.lagged_cov,
    }
    return settings, checkpoint


def _decode_learner(
    document: Document, transform: Transform, terms: Terms
) -> tuple[Learner, LearnerState]:
    """Rebuild the adaptive method, and its state at the checkpoint."""
    saved = document["checkpoint"]
    size = len(document["names"])
    design = Design(
        stationary=tuple(one.lost == 0 for one in transform.each(size)),
        per_year=check_count("per_year", document["per_year"], 1),
        terms=terms,
        season_asked=check_flag("season_asked", document["season_asked"]),
        exog_units=_array(document["exog_units"], 2, len(document["exog_names"])),
        may_wander=document["version"] >= 3,
    )
    members = len(design.members)

    stored = _stored_entries(design)
    entries = np.frombuffer(base64.b64decode(saved["covs"]), "<f8")
    upper = np.zeros(stored.shape)
    upper[stored] = _array(entries, stored.sum())
    lower = np.swapaxes(np.triu(upper, 1), 2, 3)

    lagged_cov = None
    if saved["doubt"] is not None:
        count = size * (1 + design.lags)
        lagged_cov = _array(saved["doubt"], count, count)
    moments = _array(saved["moments"], len(SeriesMoments._fields), size)
    state = LearnerState(
        rows=check_count("rows", saved["rows"], 1),
        coef_means=_array(saved["means"], size, members, design.columns.width),
        coef_covs=upper + lower,
        scores=_array(saved["scores"], size, members),
        moments=SeriesMoments(*moments),
        shock_products=_array(saved["together"], size, size),
        lagged=_array(saved["state"], 1 + design.lags, size),
        lagged_cov=lagged_cov,
    )
    return Learner(transform, design), state


def _stored_entries(design: Design) -> np.ndarray:
    """Mark each member's upper triangle, for the regressors that the member has."""
    used = design.priors.variances > 0
    return np.triu(used[..., None] & used[..., None, :])


def _array(value: JsonValue, *shape: int) -> Array:
    array = np.array(value, dtype=np.float64)
    if array.shape != shape:
        raise ValueError(f"an array has the shape {array.shape}, not {shape}")
    return array


def _pack_triangle(upper: Array) -> Array:
    return upper[np.triu_indices(len(upper))]


def _unpack_triangle(value: JsonValue, size: int) -> Array:
    packed = _array(value, size * (size + 1) // 2)
    upper = np.zeros((size, size))
    upper[np.triu_indices(size)] = packed
    return upper
