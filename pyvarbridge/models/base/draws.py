"""Bootstrap draws: their seed, their batches, and whose generator makes them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count
from pyvarbridge.core.progress import progress
from pyvarbridge.models.base.engine import Engine

#: A seed, or the state in which either engine's generator was left by its last draws.
GeneratorState: TypeAlias = Any
#: Given the rows, the runs and the state, it returns the draws and the next state.
DrawFunction: TypeAlias = Callable[
    [int, int, GeneratorState], tuple[Array, GeneratorState]
]

_R_INTEGERS = 2**31
_generator: ContextVar[Engine | None] = ContextVar("generator", default=None)


@contextmanager
def drawn_by(engine: Engine) -> Iterator[None]:
    """Let `engine` draw for every bootstrap inside, so that two can be compared."""
    token = _generator.set(engine)
    try:
        yield
    finally:
        _generator.reset(token)


@dataclass(frozen=True)
class Draws:
    """A bootstrap's checked options. `seed` is None only if there are no runs."""

    runs: int
    seed: int | None

    @classmethod
    def of(cls, runs: int, seed: int | None) -> "Draws":
        """Check the options, and draw a seed if one is needed and none was given."""
        runs = check_count("runs", runs, 0)
        check_limit("bootstrap runs", runs, "Ask for fewer.")
        if seed is not None and check_count("seed", seed, 0) >= _R_INTEGERS:
            raise DataError(f"seed must be below {_R_INTEGERS}, as in R.")
        if seed is None and runs:
            seed = int(np.random.default_rng().integers(_R_INTEGERS))
        return cls(runs, None if seed is None else int(seed))

    def apply(
        self,
        compute: Callable[[Array], Array],
        draw: DrawFunction,
        rows: int,
        batch: int,
        engine: Engine,
    ) -> Array:
        """Run the bootstrap, and return one row of results for each run.

        `draw` makes `rows` numbers for each run, at most `batch` runs at a time, and
        `compute` turns those numbers into results.
        """
        generator = _generator.get() or engine
        state = self.seed
        results = []
        with progress("Bootstrap", self.runs) as show:
            for done in range(0, self.runs, batch):
                count = min(batch, self.runs - done)
                numbers, state = generator.run(draw, rows, count, state)
                results.append(compute(numbers))
                show(done + count)
        return np.concatenate(results)
