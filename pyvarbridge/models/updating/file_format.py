"""A kept model's parts to and from the contents of its file (docs/model-files.md)."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array, as_covariance
from pyvarbridge.core.options import METHODS, check_choice, check_count, check_flag
from pyvarbridge.core.transforms import Transform
from pyvarbridge.filters.least_squares import Moments
from pyvarbridge.filters.tracker import Belief, Dynamics
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.io.documents import plain
from pyvarbridge.io.timecodec import decode_time, encode_time
from pyvarbridge.models.updating.recent_rows import History
from pyvarbridge.models.var.specification import checked_terms

Parts = tuple[Updater, Progress, History, int]


def encode(updater: Updater, start: Progress, history: History, tail: int) -> Any:
    dynamics, belief, moments = updater.dynamics, start.belief, start.moments
    columns = [name if isinstance(name, int) else str(name) for name in history.columns]
    shifts = list(updater.terms.shifts)
    return plain(
        {
            # Earlier releases can still open a model that needs nothing newer.
            "version": 2 if updater.transform.mixed or shifts else 1,
            "method": updater.method,
            "names": columns[: updater.size],
            "exog_names": columns[updater.size :],
            "lags": dynamics.lags,
            "log": updater.log,
            "diff": dynamics.diff,
            "deterministic": updater.terms.deterministic,
            "season": updater.terms.season,
            **({"clock_shifts": shifts} if shifts else {}),
            "noise": dynamics.noise,
            "drift": dynamics.drift,
            "tail": tail,
            "time": encode_time(history.index, history.calendar),
            "recent": history.values,
            "checkpoint": {
                "rows": start.rows,
                "digest": history.digest,
                "prior_rows": updater.prior_rows,
                "sigma": dynamics.sigma,
                "params": belief.params,
                "state": belief.state,
                "root": _packed(belief.root),
                "moments": None if moments is None else _packed(moments.factor),
                "past": start.past,
            },
        }
    )


def decode(document: dict[str, Any]) -> Parts:
    """Rebuild the parts. The kernels trust shapes, so each one is checked here."""
    saved, columns = document["checkpoint"], document["names"] + document["exog_names"]
    method = check_choice("method", document["method"], METHODS)
    terms = checked_terms(document["deterministic"], document["season"])
    terms = replace(terms, shifts=tuple(map(int, document.get("clock_shifts", ()))))
    lags, size = check_count("lags", document["lags"], 1), len(document["names"])
    transform = Transform.joined(
        Transform(check_flag("log", one.log), check_count("diff", one.diff, 0))
        for one in Transform(document["log"], document["diff"]).each(size)
    )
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
    start = Progress(rows, belief, moments, _array(saved["past"], lags + diff, size))
    index, calendar = decode_time(document["time"])
    values = _array(document["recent"], len(index), len(columns))
    history = History(
        tuple(columns), index, values, calendar, rows, saved["digest"], size
    )
    return updater, start, history, check_count("tail", document["tail"], 1)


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
