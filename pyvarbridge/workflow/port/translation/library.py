"""What a ported program can use: its imports, its helpers, and the names left free."""

import ast
import builtins
import datetime
import inspect
import keyword
import re
import unicodedata
from collections.abc import Iterable
from copy import deepcopy
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import scipy.special

from pyvarbridge.models.cointegration.johansen import johansen
from pyvarbridge.models.cointegration.residual_based import phillips_ouliaris
from pyvarbridge.models.statespace.model import StateSpace
from pyvarbridge.models.unitroot.detrended import dfgls, schmidt_phillips, zivot_andrews
from pyvarbridge.models.unitroot.dickey_fuller import adf
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss, phillips_perron
from pyvarbridge.models.unitroot.neighbours import box_test, granger_test, ndiffs
from pyvarbridge.models.var.fitting import fit_var
from pyvarbridge.models.var.order import select_order
from pyvarbridge.workflow.port.translation.helpers import (
    models,
    program,
    r_files,
    series,
    statistics,
    tables,
)

#: The public functions that rules call as ``pvb.name``.
_PUBLIC = (
    *(adf, box_test, dfgls, granger_test, kpss, ndiffs, phillips_perron),
    *(schmidt_phillips, zivot_andrews, johansen, phillips_ouliaris),
    *(fit_var, select_order),
)
HELPERS = {
    name: helper
    for module in (tables, series, r_files, models, statistics, program)
    for name, helper in vars(module).items()
    if getattr(helper, "__module__", "") == module.__name__
}
#: The statement that provides each name, in groups as they stand in a program.
IMPORTS = [
    {
        **{x: f"import {x}" for x in "datetime hashlib json operator re sys".split()},
        "Callable": "from collections.abc import Callable",
        "Iterator": "from collections.abc import Iterator",
        "Mapping": "from collections.abc import Mapping",
        "Sequence": "from collections.abc import Sequence",
        "deepcopy": "from copy import deepcopy",
        "Path": "from pathlib import Path",
    },
    {
        "np": "import numpy as np",
        "pd": "import pandas as pd",
        "scipy.integrate": "import scipy.integrate",
        "scipy.linalg": "import scipy.linalg",
        "scipy.signal": "import scipy.signal",
        "scipy.sparse": "import scipy.sparse.linalg",
        "scipy.special": "import scipy.special",
        "scipy.stats": "import scipy.stats",
        "sm": "import statsmodels.api as sm",
    },
    {
        "pvb": "import pyvarbridge as pvb",
        "StateSpace": "from pyvarbridge import StateSpace",
    },
]
_USED_BY_RULES = (
    "abs all bool dict float globals int len list max min print range round str zip"
)
_SETTINGS = "HERE FOLDER SAVED PLOTS PLOTS_SAVED RESULTS OUT_OF_DATE rng scipy sorted"


class _Statsmodels:
    """Stands for statsmodels.api, which takes a second to load, until it is used."""

    def __getattr__(self, name: str) -> object:
        import statsmodels.api

        return getattr(statsmodels.api, name)


def namespace() -> dict[str, object]:
    """Return the names that a program has before its first statement."""
    public = SimpleNamespace(**{function.__name__: function for function in _PUBLIC})
    modules = {"np": np, "pd": pd, "re": re, "scipy": scipy, "datetime": datetime}
    others = {"pvb": public, "sm": _Statsmodels(), "StateSpace": StateSpace}
    others |= {"Path": Path, "deepcopy": deepcopy}
    return {**vars(builtins), **modules, **others, **HELPERS}


def names_in(tree: ast.AST) -> set[str]:
    """Return the names in Python code, with ``scipy.stats`` and its like as one."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            names.add(node.id)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            if node.value.id == "scipy":
                names.add(f"scipy.{node.attr}")
    return names


@cache
def helper_source(name: str) -> str:
    """Return a helper's code, without the types that a program does not import."""
    source = inspect.getsource(HELPERS[name])
    return re.sub(r'(: | -> )"(\w+(Results?|Fit|Test)|Stability)"', "", source)


def helpers_for(names: Iterable[str]) -> list[str]:
    """Return the helpers among these names and all that they use, in their order."""
    needed: set[str] = set()
    waiting = set(names) & set(HELPERS)
    while waiting:
        name = waiting.pop()
        needed.add(name)
        waiting |= names_in(ast.parse(helper_source(name))) & set(HELPERS) - needed
    return [name for name in HELPERS if name in needed]


@cache
def _reserved() -> frozenset[str]:
    in_helpers = set().union(*(names_in(ast.parse(helper_source(x))) for x in HELPERS))
    imported = {name for group in IMPORTS for name in group}
    taken = {*_USED_BY_RULES.split(), *_SETTINGS.split(), *keyword.kwlist, *HELPERS}
    return frozenset(taken | imported | in_helpers & set(vars(builtins)))


def python_name(name: str) -> str:
    """Return the Python name for one of R's. A dot becomes an underscore."""
    letters = unicodedata.normalize("NFKC", name)
    plain = "".join(x if f"a{x}".isidentifier() else "_" for x in letters)
    if not plain[:1].isidentifier() or plain.startswith("_"):
        plain = f"x{plain}"
    return f"{plain}_" if plain in _reserved() else plain
