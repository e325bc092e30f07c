"""The compiled kernels are called quickly, and are compiled only once."""

import pytest

from pyvarbridge.filters.kernels import roots
from tests.support import python

SCRIPT = """import logging
from pyvarbridge.workflow.warm_up import compile_all
logging.getLogger("pyvarbridge").info = print
compile_all()
print("Done")"""


def test_no_argument_holds_more_arrays_than_numba_recognises_quickly():
    """The docstring of `Kernel` gives the reason."""
    groups = [value for value in vars(roots).values() if hasattr(value, "_fields")]
    assert roots.Transition in groups
    assert max(len(group._fields) for group in groups) <= 4


@pytest.mark.slow
def test_a_second_process_finds_every_kernel_in_the_cache():
    python("-c", SCRIPT)
    assert python("-c", SCRIPT).stdout.split() == ["Done"]
