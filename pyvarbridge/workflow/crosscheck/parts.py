"""Declare a part of a job once, and its result and its cross-check rows follow."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from pyvarbridge.core.errors import (
    ConvergenceWarning,
    DataError,
    RError,
    StabilityWarning,
)
from pyvarbridge.models.base.draws import drawn_by
from pyvarbridge.models.base.engine import Engine, get_engine, other_engine
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.workflow.crosscheck.comparison import Claim, uncheckable
from pyvarbridge.workflow.crosscheck.quantities import Quantity, RAnswer, answered
from pyvarbridge.workflow.crosscheck.results import of_result
from pyvarbridge.workflow.job import Job, attempt

#: The result of a part. Its type depends on the part's key.
PartResult: TypeAlias = Any

# How often a job is repeated on nudged data, to see how far rounding moves a result.
_NUDGES = 3


def nothing(found: object, side: "Side") -> Iterable[Quantity]:
    """Return no quantities, for a part that only serves other parts."""
    return ()


def _declared_quantities(found: object, side: "Side") -> Iterable[Quantity]:
    return of_result(found)


@dataclass(frozen=True)
class Part:
    """One result of a job, and the quantities of it that are compared.

    Attributes
    ----------
    key
        The name under which a `Side` holds the result.
    title
        If the data cannot support the part, it is `Skipped` under this title. A part
        without a title is essential, and its error ends the job.
    compute
        Computes the result on one side, or returns None if the part does not apply.
    quantities
        Lists what is compared. The default is what `results.py` declares for the type.
    in_r
        For a result that only Python's filters compute. It is given R's side, and
        returns a value for each quantity's `field`. Without it, `compute` runs on each
        engine in turn.
    """

    key: str
    title: str | None
    compute: Callable[["Side"], PartResult]
    quantities: Callable[
        [PartResult, "Side"], Iterable[Quantity]
    ] = _declared_quantities
    in_r: Callable[["Side"], RAnswer] | None = None


class Side:
    """One engine's results on a job. ``side[key]`` computes a part, once."""

    def __init__(
        self,
        job: Job,
        parts: Sequence[Part],
        engine: Engine,
        shown: "Side | None" = None,
    ) -> None:
        self.job = job
        self.options = job.options
        self.engine = engine
        self.parts = {part.key: part for part in parts}
        #: The side whose results the user sees.
        self.shown = shown or self
        self._results: dict[str, PartResult] = {}
        self._failures: dict[str, RError] = {}

    def __getitem__(self, key: str) -> PartResult:
        if key in self._failures:  # The parts that need this one do not try it again.
            raise self._failures[key]
        if key not in self._results:
            part = self.parts[key]
            compute = partial(part.compute, self)
            try:
                found = attempt(part.title, compute) if part.title else compute()
            except RError as error:
                self._failures[key] = error
                raise
            self._results[key] = found
        return self._results[key]

    def claims(self) -> list[Claim]:
        """Compute every part here, and say how the other side computes it."""
        return [self._claim(key) for key in self.parts]

    def skipped(self) -> list[Skipped]:
        """Return the parts, and the entries of parts, that the data cannot support."""
        results = [self[key] for key in self.parts if key not in self._failures]
        groups = [result for result in results if isinstance(result, dict)]
        entries = [entry for group in groups for entry in group.values()]
        return [one for one in results + entries if isinstance(one, Skipped)]

    @cached_property
    def _other(self) -> "Side":
        engine = get_engine(other_engine(self.engine.name))
        return Side(self.job, list(self.parts.values()), engine, self)

    @cached_property
    def _nudged_sides(self) -> list["Side"]:
        """Python's sides on data whose last binary digit is moved up or down."""
        data = self.job.sample.data
        generator = np.random.default_rng(0)
        sides = []
        for _ in range(_NUDGES):
            nudges = np.finfo(float).eps * generator.choice([-1, 1], data.shape)
            sample = replace(self.job.sample, data=data * (1 + nudges))
            job = replace(self.job, sample=sample, given_fit=None)
            sides.append(Side(job, list(self.parts.values()), Engine("native"), self))
        return sides

    def _claim(self, key: str) -> Claim:
        """If R fails on a part, Python's quantities are listed as not checked."""
        try:
            shown = self._quantities(key)
        except RError as error:
            return Claim(key, self._other._quantities(key), uncheckable(str(error)))
        second = partial(self._second_opinion, key)
        return Claim(key, shown, second, nudged=partial(self._nudged_quantities, key))

    def _quantities(self, key: str) -> list[Quantity]:
        found = self[key]
        if found is None or isinstance(found, Skipped):
            return []
        return list(self.parts[key].quantities(found, self))

    def _second_opinion(self, key: str) -> list[Quantity]:
        """Return a part's quantities as the other engine, or R's own code, has them."""
        in_r = self.parts[key].in_r
        # Both sides resample the same rows, and the shown one has given its warnings.
        with drawn_by(self.engine), warnings.catch_warnings():
            warnings.simplefilter("ignore", StabilityWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
            try:
                if in_r is None:
                    return self._other._quantities(key)
                shown = self._quantities(key)
                if not shown:
                    return []
                r_side = self if self.engine.name == "r" else self._other
                return answered(shown, in_r(r_side))
            except DataError:  # Only one side refuses these data: a disagreement.
                return []

    def _nudged_quantities(self, key: str) -> list[list[Quantity]]:
        with drawn_by(self.engine), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return [side._quantities(key) for side in self._nudged_sides]
            except (DataError, RError):  # Then nothing explains the difference.
                return []
