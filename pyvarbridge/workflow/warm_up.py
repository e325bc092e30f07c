"""Have the compiled filters ready before they are needed.

Run as a program, this compiles them all into numba's cache.
"""

import importlib
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pyvarbridge.core.options import METHODS
from pyvarbridge.filters.kernels import jit
from pyvarbridge.filters.linear import propagate


def load_meanwhile() -> None:
    """Load numba in another thread, which has its turn while this one waits for R."""
    importlib.import_module("scipy.linalg")  # Both threads would, at the same time.
    jit.always_compile()
    given = np.ones((1, 1, 1, 1)), np.ones((1, 1)), np.ones((1, 1))
    threading.Thread(target=_quietly, args=[propagate, *given], daemon=True).start()


def _quietly(work: Callable[..., Any], *given: Any) -> None:
    with suppress(Exception):  # The job meets the same error, and says it.
        work(*given)


def compile_all() -> None:
    from pyvarbridge.models.star.model import STAR
    from pyvarbridge.models.statespace.model import StateSpace
    from pyvarbridge.models.updating.updated_var import UpdatedVAR
    from pyvarbridge.models.var.fitting import fit_var
    from pyvarbridge.models.var.process import VARProcess

    jit.always_compile()
    rows = VARProcess(np.eye(2) / 2, 1).simulate(40, seed=0)[0]
    for method in METHODS:
        UpdatedVAR.from_fit(fit_var(rows, engine="native"), method=method)
    level = StateSpace.local_level().fit(rows[:, 0].cumsum() + rows[:, 1]).model
    level.smooth(rows[:, 0]), level.sample_states(rows[:, 0], seed=0)
    star = STAR(psi1=0.5, psi2=0.2, gamma=1, threshold=0, state_var=1, obs_var=1)
    star.filter(star.simulate(5, seed=0)[1])


if __name__ == "__main__":
    compile_all()
