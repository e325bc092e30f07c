"""A kept model to and from the contents of its file: docs/reference/model-files.md."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array, as_covariance
from pyvarbridge.core.options import METHODS, check_choice, check_count, check_flag
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.adaptive.design import Design
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.filters.adaptive.system import Knowledge
from pyvarbridge.filters.least_squares import Moments
from pyvarbridge.filters.tracker import Belief, Dynamics
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.io.documents import plain
from pyvarbridge.io.timecodec import decode_time, encode_time
from pyvarbridge.models.updating.recent_rows import History
from pyvarbridge.models.var.specification import checked_terms

Parts = tuple[Any, Any, History, int]


def encode(updater: Any, start: Any, history: History, tail: int) -> Any:
    columns = [name if isinstance(name, int) else str(name) for name in history.columns]
    shifts, adaptive = list(updater.terms.shifts), isinstance(updater, Learner)
    own, checkpoint = (_of_learner if adaptive else _of_updater)(updater, start)
    return plain(
        {
            # Earlier releases can still open a model that needs nothing newer.
            "version": 2 if updater.transform.mixed or shifts or adaptive else 1,
            "method": updater.method,
            "names": columns[: updater.size],
            "exog_names": columns[updater.size :],
            "lags": updater.lags,
            "log": updater.log,
            "diff": updater.transform.diff,
            "deterministic": updater.terms.deterministic,
            "season": updater.terms.season,
            **({"clock_shifts": shifts} if shifts else {}),
            **own,
            "tail": tail,
            "time": encode_time(history.index, history.calendar),
            "recent": history.values,
            "checkpoint": {"rows": start.rows, "digest": history.digest, **checkpoint},
        }
    )


def decode(document: dict[str, Any]) -> Parts:
    """Rebuild the parts. The kernels trust shapes, so each one is checked here."""
    saved, columns = document["checkpoint"], document["names"] + document["exog_names"]
    method, size = check_choice("method", document["method"], METHODS), len(
        document["names"]
    )
    terms = checked_terms(document["deterministic"], document["season"])
    terms = replace(terms, shifts=tuple(map(int, document.get("clock_shifts", ()))))
    transform = Transform.joined(
        Transform(check_flag("log", one.log), check_count("diff", one.diff, 0))
        for one in Transform(document["log"], document["diff"]).each(size)
    )
    rebuild: Any = _learner if method == "adaptive" else _updater
    updater, start = rebuild(document, transform, terms)
    index, calendar = decode_time(document["time"])
    values = _array(document["recent"], len(index), len(columns))
    history = History(
        tuple(columns), index, values, calendar, start.rows, saved["digest"], size
    )
    return updater, start, history, check_count("tail", document["tail"], 1)


def _of_updater(updater: Any, start: Any) -> tuple[Any, Any]:
    dynamics, belief, moments = updater.dynamics, start.belief, start.moments
    return {"noise": dynamics.noise, "drift": dynamics.drift}, {
        "prior_rows": updater.prior_rows,
        "sigma": dynamics.sigma,
        "params": belief.params,
        "state": belief.state,
        "root": _packed(belief.root),
        "moments": None if moments is None else _packed(moments.factor),
        "past": start.past,
    }


def _updater(
    document: dict[str, Any], transform: Transform, terms: Terms
) -> tuple[Updater, Progress]:
    saved, method, size = (
        document["checkpoint"],
        document["method"],
        len(document["names"]),
    )
    lags = check_count("lags", document["lags"], 1)
    diff = transform.lost
    rows = check_count("rows", saved["rows"], lags + diff)
    width = size * lags + terms.count + len(document["exog_names"])
    states = size * (lags + max(1, diff))
    dynamics = Dynamics(
        lags,
        transform.diff,
        as_covariance("sigma", saved["sigma"], size),
        as_covariance("noise", document["noise"], size),
        _array(document["drift"], size, width),
    )
    updater = Updater(method, transform.log, terms, dynamics, int(saved["prior_rows"]))
    belief = Belief(
        _array(saved["params"], size, width),
        _array(saved["state"], states),
        _unpacked(saved["root"], states + size * width * (method == "joint")),
    )
    moments = None
    if method == "refit" or rows < updater.prior_rows:
        factor = _unpacked(saved["moments"], width + size)
        moments = Moments(factor, rows - updater.lead, size)
    return updater, Progress(
        rows, belief, moments, _array(saved["past"], lags + diff, size)
    )


def _of_learner(learner: Any, known: Any) -> tuple[Any, Any]:
    design = learner.design
    own = {
        "per_year": design.per_year,
        "season_asked": design.asked,
        "exog_units": design.exog_units,
    }
    covs = known.covs[_stored(design)].astype("<f8").tobytes()
    return own, vars(known) | {"covs": base64.b64encode(covs).decode()}


def _learner(
    document: dict[str, Any], transform: Transform, terms: Terms
) -> tuple[Learner, Knowledge]:
    saved, size = document["checkpoint"], len(document["names"])
    design = Design(
        tuple(one.lost == 0 for one in transform.each(size)),
        check_count("per_year", document["per_year"], 1),
        terms,
        check_flag("season_asked", document["season_asked"]),
        _array(document["exog_units"], 2, len(document["exog_names"])),
    )
    stored, shape, states = (
        _stored(design),
        design.priors[0].shape,
        size * (1 + design.lags),
    )
    upper = np.zeros(stored.shape)
    upper[stored] = _array(
        np.frombuffer(base64.b64decode(saved["covs"]), "<f8"), stored.sum()
    )
    return Learner(transform, design), Knowledge(
        rows=check_count("rows", saved["rows"], 1),
        means=_array(saved["means"], *shape),
        covs=upper + np.swapaxes(np.triu(upper, 1), 2, 3),
        scores=_array(saved["scores"], *shape[:2]),
        moments=_array(saved["moments"], 6, size),
        together=_array(saved["together"], size, size),
        state=_array(saved["state"], 1 + design.lags, size),
        doubt=None
        if saved["doubt"] is None
        else _array(saved["doubt"], states, states),
    )


def _stored(design: Design) -> np.ndarray:
    """The upper triangles, for the regressors that each member has."""
    used = design.priors[1] > 0
    return np.triu(used[..., None] & used[..., None, :])


def _array(value: Any, *shape: int) -> Array:
    array = np.array(value, dtype=np.float64)
    if array.shape != shape:
        raise ValueError(f"an array has the shape {array.shape}, not {shape}")
    return array


def _packed(upper: Array) -> Array:
    return upper[np.triu_indices(len(upper))]


def _unpacked(value: Any, size: int) -> Array:
    packed, upper = _array(value, size * (size + 1) // 2), np.zeros((size, size))
    upper[np.triu_indices(size)] = packed
    return upper
