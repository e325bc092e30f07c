"""The variables whose Python values are rightly not R's.

That is so after a random draw, after an optimiser, and where R is known to be wrong.
Later statements are then also run on R's values, the shadows, and it is that run which
is compared with R.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyvarbridge.workflow.port.checking.comparing import Comparison
from pyvarbridge.workflow.port.checking.outcomes import Outcome
from pyvarbridge.workflow.port.recording.log import Statement
from pyvarbridge.workflow.port.recording.values import RValue
from pyvarbridge.workflow.port.translation import from_r
from pyvarbridge.workflow.port.translation.terms import PLAIN, Form, Term, Value


@dataclass
class Departure:
    """How one variable departs from R's.

    A model has no `shadow`, so the `line` and the `parts` in which it differs are kept.
    `draws` are the statements whose random numbers are in the value.
    """

    tolerance: float = 0.0
    shadow: Value = None
    line: int = 0
    parts: set[str] = field(default_factory=set)
    draws: set[Statement] = field(default_factory=set)


class Departures:
    def __init__(self) -> None:
        self._by_name: dict[str, Departure] = {}

    def of(self, names: Iterable[str]) -> dict[str, Departure]:
        return {name: self._by_name[name] for name in names if name in self._by_name}

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self._by_name.pop(name, None)

    def note(
        self,
        name: str,
        ours: Term,
        theirs: RValue,
        outcome: Outcome,
        comparison: Comparison,
    ) -> Departure:
        """Take note of a variable's new value."""
        found = self._by_name[name] = Departure(draws=set(outcome.draws_used))
        if ours.kind == "dlmMLE":
            estimates = {
                "par": theirs["par"].numbers,
                "value": theirs["value"].numbers.item(),
            }
            found.shadow = ours.value | estimates
            return found
        found.tolerance = comparison.tolerance
        if not any(one.label.partition("$")[0] == name for one in comparison.wrong):
            return found
        if outcome.status == "random":
            found.draws.add(outcome.statement)
        if ours.kind == "dlm":
            found.shadow = from_r.python_model(theirs)
        elif _holds_models(ours.form):
            found.line = outcome.statement.first_line
            found.parts = comparison.wrong_parts
        else:
            found.shadow = _shaped_like(ours.value, from_r.python_value(theirs))
        return found


def _holds_models(form: Form) -> bool:
    return form.kind not in ("", *PLAIN) or any(map(_holds_models, form.parts.values()))


def _shaped_like(ours: Value, theirs: Value) -> Value:
    """Return R's numbers in the Python type that the program has for them."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return {key: _shaped_like(x, theirs.get(key, x)) for key, x in ours.items()}
    if isinstance(ours, list) and isinstance(theirs, list):
        return list(map(_shaped_like, ours, theirs))
    if isinstance(ours, np.ndarray):
        return np.reshape(np.asarray(theirs), ours.shape)
    if isinstance(ours, pd.Series):
        return pd.Series(np.ravel(theirs), ours.index, name=ours.name)
    if isinstance(ours, pd.DataFrame):
        if not isinstance(theirs, pd.DataFrame):
            theirs = pd.DataFrame(np.reshape(np.asarray(theirs), ours.shape))
        return theirs.set_axis(ours.index).set_axis(ours.columns, axis=1)
    return theirs
