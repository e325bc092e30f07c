"""Declare a part of a job once, and its result and its cross-check rows follow."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from pyvarbridge.core.errors import ConvergenceWarning, DataError, StabilityWarning
from pyvarbridge.models.base.draws import drawn_by
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.workflow.crosscheck.quantities import Quantity, answered
from pyvarbridge.workflow.crosscheck.results import of_result
from pyvarbridge.workflow.crosscheck.verdict import Claim
from pyvarbridge.workflow.job import Job, attempt


@dataclass(frozen=True)
class Part:
    """One result of a job, and the quantities of it that are compared.

    By default those are the ones that `results.py` declares for its type.
    `compute` runs on each engine in turn. A result that only Python computes has `in_r`
    instead, which is given R's side and returns a value for each quantity's `field`.

    A part that the data cannot support is `Skipped` under its `title`. One without a
    title is essential, and its error ends the job. None means that it does not apply.
    """

    key: str
    title: str | None
    compute: Callable[["Side"], Any]
    quantities: Callable[
        [Any, "Side"], Iterable[Quantity]
    ] = lambda found, _: of_result(found)
    in_r: Callable[["Side"], Mapping[str, Any]] | None = None


def nothing(found: Any, side: "Side") -> Iterable[Quantity]:
    """The quantities of a part that only serves others."""
    return ()


class Side:
    """One engine's results on a job. ``side[key]`` computes a part, once."""

    def __init__(
        self,
        job: Job,
        parts: Sequence[Part],
        engine: Engine,
        shown: "Side | None" = None,
    ) -> None:
        self.job, self.options, self.engine = job, job.options, engine
        self.parts = {part.key: part for part in parts}
        #: The side whose results the user sees.
        self.shown = shown or self
        self._results: dict[str, Any] = {}

    def __getitem__(self, key: str) -> Any:
        if key not in self._results:
            part = self.parts[key]
            compute = partial(part.compute, self)
            found = attempt(part.title, compute) if part.title else compute()
            self._results[key] = found
        return self._results[key]

    def claims(self) -> list[Claim]:
        """Compute every part here, and say how the other side computes it."""
        return [
            Claim(key, self._quantities(key), partial(self._second_opinion, key))
            for key in self.parts
        ]

    def skipped(self) -> list[Skipped]:
        found = [self[key] for key in self.parts]
        found += [x for one in found if isinstance(one, dict) for x in one.values()]
        return [one for one in found if isinstance(one, Skipped)]

    @cached_property
    def _other(self) -> "Side":
        engine = get_engine("native" if self.engine.name == "r" else "r")
        return Side(self.job, list(self.parts.values()), engine, self)

    def _quantities(self, key: str) -> list[Quantity]:
        found = self[key]
        if found is None or isinstance(found, Skipped):
            return []
        return list(self.parts[key].quantities(found, self))

    def _second_opinion(self, key: str) -> list[Quantity]:
        in_r = self.parts[key].in_r
        # Both sides resample the same rows, and the shown one has given its warnings.
        with drawn_by(self.engine), warnings.catch_warnings():
            warnings.simplefilter("ignore", StabilityWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
            try:
                if in_r is None:
                    return self._other._quantities(key)
                shown, r = self._quantities(key), self.engine.name == "r"
                return shown and answered(shown, in_r(self if r else self._other))
            except DataError:  # Only one side refuses these data: a disagreement.
                return []
