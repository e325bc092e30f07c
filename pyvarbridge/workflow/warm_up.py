"""Have the compiled filters ready before they are needed.

Run as a program, this compiles them all into numba's cache.
"""

import importlib
import threading
from contextlib import suppress

import numpy as np

from pyvarbridge.core.options import METHODS
from pyvarbridge.filters.kernels import jit
from pyvarbridge.filters.linear import propagate


def load_meanwhile() -> None:
    """Load numba in another thread, which has its turn while this one waits for R."""
    # Otherwise both threads would import it at the same time.
    importlib.import_module("scipy.linalg")
    jit.always_compile()
    threading.Thread(target=_run_a_kernel, daemon=True).start()


def _run_a_kernel() -> None:
    """Run the smallest kernel, since its first call loads numba."""
    with suppress(Exception):  # The job meets the same error, and reports it.
        propagate(np.ones((1, 1, 1, 1)), np.ones((1, 1)), np.ones((1, 1)))


def compile_all() -> None:
    """Run every kernel once on a small model, so that numba's cache has them all."""
    from pyvarbridge.models.star.model import STAR
    from pyvarbridge.models.statespace.model import StateSpace
    from pyvarbridge.models.updating.updated_var import UpdatedVAR
    from pyvarbridge.models.var.fitting import fit_var
    from pyvarbridge.models.var.process import VARProcess

    jit.always_compile()
    rows = VARProcess(np.eye(2) / 2, 1).simulate(40, seed=0)[0]
    for method in METHODS:
        UpdatedVAR.from_fit(fit_var(rows, engine="native"), method=method)
    series = rows[:, 0]
    level = StateSpace.local_level().fit(series.cumsum() + rows[:, 1]).model
    level.smooth(series)
    level.sample_states(series, seed=0)
    star = STAR(psi1=0.5, psi2=0.2, gamma=1, threshold=0, state_var=1, obs_var=1)
    star.filter(star.simulate(5, seed=0)[1])


if __name__ == "__main__":
    compile_all()
