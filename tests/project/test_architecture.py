"""Imports run one way, and heavy ones wait until they are needed."""

import ast
import graphlib
from collections import Counter

import pytest
import tomllib

from tests.support import ROOT, python

LAYERS = [
    {"core"},
    {"filters"},
    {"bridge", "native"},
    {"io", "plots"},
    {"models"},
    {"workflow"},
    {"report"},
    {"batches"},
    {"cli"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
SUBJECTS = {
    "models": [
        "base",
        "unitroot structural news",
        "var nowcast",
        "statespace updating cointegration",
        "star",
        "interop",
    ],
    "workflow": [
        "job provenance",
        "crosscheck",
        "backtest",
        "analysis columns port",
        "papers warm_up",
    ],
}
ONLY_IN = {
    "rpy2": "bridge",
    "numba": "filters",
    "distributed": "batches",
    "click": "cli",
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", sorted(HEIGHT))
def test_imports_run_one_way(layer):
    files = list((ROOT / "pyvarbridge" / layer).rglob("*.py"))
    assert files
    for path in files:
        for name in imports(path):
            package, part = [*name.split("."), None][:2]
            if package == "pyvarbridge" and part != layer:
                assert HEIGHT[part] < HEIGHT[layer], f"{path.name} imports {name}"
            assert ONLY_IN.get(package, layer) == layer, f"{path.name} imports {name}"


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def test_subjects_import_only_those_below_them():
    for layer, order in SUBJECTS.items():
        height = {name: n for n, names in enumerate(order) for name in names.split()}
        for path in (ROOT / "pyvarbridge" / layer).rglob("*.py"):
            own = module_name(path).split(".")[2]
            for name in imports(path):
                if name.startswith(f"pyvarbridge.{layer}."):
                    other = name.split(".")[2]
                    assert other == own or height[other] < height[own], (path, name)


def test_the_steps_of_port_import_one_way():
    steps = ["recording", "translation", "checking", "output"]
    for height, step in enumerate(steps):
        later = tuple(f"pyvarbridge.workflow.port.{x}." for x in steps[height + 1 :])
        paths = list((ROOT / "pyvarbridge" / "workflow" / "port" / step).rglob("*.py"))
        names = [name for path in paths for name in imports(path)]
        assert names and not [name for name in names if name.startswith(later)]


def test_no_modules_import_each_other_in_a_circle():
    """An import inside a function, or for annotations alone, counts too."""
    paths = {module_name(path): path for path in (ROOT / "pyvarbridge").rglob("*.py")}
    needs = {
        module: {n if n in paths else n.rpartition(".")[0] for n in imports(path)}
        for module, path in paths.items()
    }
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("pyvarbridge.core.errors") < order.index("pyvarbridge.cli.main")


def test_no_folder_is_too_full_to_read():
    sizes = Counter(
        path.parent
        for top in ("pyvarbridge", "tests", "r")
        for path in (ROOT / top).rglob("[a-z]*.*")
        if path.suffix in (".py", ".R")
    )
    assert max(sizes.values()) <= 15, sizes.most_common(1)


def test_every_folder_goes_into_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    files = [*(ROOT / "pyvarbridge").rglob("*.py"), *(ROOT / "r").glob("*/*.R")]
    folders = {module_name(path).rpartition(".")[0] for path in files}
    packages = {f"pyvarbridge._{x}" if x[:2] == "r." else x for x in folders}
    assert packages <= set(settings["tool"]["setuptools"]["packages"])


def test_importing_loads_nothing_heavy():
    script = "import sys, pyvarbridge.cli.main; print(*sys.modules); "
    child = python("-c", script + "from pyvarbridge import *; print(*sys.modules)")
    by_the_command, by_the_api = (set(x.split()) for x in child.stdout.splitlines())
    assert "pandas" in by_the_api - by_the_command
    assert not by_the_api & {"rpy2", "numba", "statsmodels", "matplotlib"}


def test_the_native_engine_never_starts_r():
    script = (
        "import sys, pyvarbridge as pvb; "
        "fit = pvb.fit_var(pvb.datasets.kenya_agriculture(), engine='native'); "
        "fit.granger('Crops'), fit.forecast(2), fit.filter(); "
        "print(sys.modules['pyvarbridge.bridge.session']._process is not None)"
    )
    assert python("-c", script).stdout.strip() == "False"
