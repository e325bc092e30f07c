"""Errors and warnings. Every message names the cause and the remedy."""

import inspect
import warnings


class PyVarBridgeError(Exception):
    """The base of every error that pyvarbridge raises on purpose."""


class DataError(PyVarBridgeError, ValueError):
    """The data or an option cannot be used as given."""


class ShortSampleError(DataError):
    """The sample has too few rows for what was asked."""


class DivergenceError(DataError):
    """A recursion grew beyond what floating point can hold."""


class ConflictError(DataError):
    """A model file has changed since it was loaded, so saving would lose an update."""


class RUnavailableError(PyVarBridgeError):
    """R was needed, and R, rpy2 or an R package is missing or broken."""


class RError(PyVarBridgeError):
    """R raised an error during a computation."""


class PyVarBridgeWarning(UserWarning):
    """The base of every warning that pyvarbridge gives."""


class DataWarning(PyVarBridgeWarning):
    """The data were used, but not exactly as given."""


class ConvergenceWarning(PyVarBridgeWarning):
    """A search for the maximum likelihood stopped before it converged."""


class SurpriseWarning(PyVarBridgeWarning):
    """A new observation is far from what the model expected."""


class StabilityWarning(PyVarBridgeWarning):
    """A recursion is unstable, so its values drift away from the data."""


class RWarning(PyVarBridgeWarning):
    """R gave a warning during a computation."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into this package.

    Python shows a text once for each line, so a line of ours would hide the warning
    from every call but the first.
    """
    frame = inspect.currentframe()
    level = 1
    outermost_own_level = 1
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module.partition(".")[0] == "pyvarbridge":
            outermost_own_level = level
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=outermost_own_level + 1)
