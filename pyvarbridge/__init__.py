"""Identify a VAR in R, keep it current in Python, and check that the two agree."""

# The names in api.py load on first use. R's process and a quick command import this
# package too, and need few of them.
import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from pyvarbridge.api import *  # noqa: F401, F403
else:

    def __getattr__(name: str) -> _typing.Any:
        if name in ("datasets", "results"):
            return _importlib.import_module(f"pyvarbridge.{name}")
        api = _importlib.import_module("pyvarbridge.api")
        globals().update({x: getattr(api, x) for x in ("__all__", *api.__all__)})
        if name not in globals():
            raise AttributeError(f"module 'pyvarbridge' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return __getattr__("__all__")
