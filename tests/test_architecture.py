"""Imports run one way, and heavy ones wait until they are needed."""

import ast

import pytest

from tests.support import ROOT, python

LAYERS = [
    {"core"},
    {"filters"},
    {"bridge", "native"},
    {"io", "plots"},
    {"models"},
    {"workflow"},
    {"report"},
    {"cli"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
ONLY_IN = {
    "rpy2": "bridge",
    "numba": "filters",
    "distributed": "workflow",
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
    files = list((ROOT / "pyvarbridge" / layer).glob("*.py"))
    assert files
    for path in files:
        for name in imports(path):
            package, part = [*name.split("."), None][:2]
            if package == "pyvarbridge" and part != layer:
                assert HEIGHT[part] < HEIGHT[layer], f"{path.name} imports {name}"
            assert ONLY_IN.get(package, layer) == layer, f"{path.name} imports {name}"


def test_importing_loads_nothing_heavy():
    child = python("-c", "import sys, pyvarbridge.cli.main; print(*sys.modules)")
    loaded = set(child.stdout.split())
    assert "pyvarbridge" in loaded
    assert not loaded & {"rpy2", "numba", "statsmodels", "matplotlib"}


def test_the_native_engine_never_starts_r():
    script = (
        "import sys, pyvarbridge as pvb; "
        "fit = pvb.fit_var(pvb.datasets.kenya_agriculture(), engine='native'); "
        "fit.granger('Crops'), fit.forecast(2), fit.filter(); "
        "print('rpy2' in sys.modules)"
    )
    assert python("-c", script).stdout.strip() == "False"
