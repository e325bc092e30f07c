"""The ported file's text: which steps it holds, their names, and its preamble."""

import ast
import builtins
import inspect
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pyvarbridge.workflow.port import helpers, layout
from pyvarbridge.workflow.port.program import Program, Step, identifier
from pyvarbridge.workflow.port.values import Record

_IMPORTS = {
    "np": "import numpy as np",
    "pd": "import pandas as pd",
    "linalg": "from scipy import linalg",
}
_HELPERS: tuple[Any, ...] = helpers.read, helpers.over_time, helpers.stationary
_TAKEN = {*_IMPORTS, *(one.__name__ for one in _HELPERS), *keyword.kwlist}
_TAKEN |= {*dir(builtins), "pvb", "S", "Path", "DATA", "PLOTS"}
_ABOUT = '''"""An R script's calls to vars, urca and dlm, in Python. It needs no R.

The script's preparation of its data is not translated. The inputs of its calls were
saved from R, at full precision, and are read from the folder beside this file.
"""'''


@dataclass(frozen=True)
class Source:
    """`by_step` has the lines of each step that stands in `text` as a statement."""

    text: str
    by_step: dict[Step, list[str]]
    tables: dict[str, str]


def write_source(
    program: Program,
    wanted: Iterable[Step],
    stem: str,
    about: list[str],
    quote: Callable[[Record], str],
) -> Source:
    """Write the `wanted` steps and those that they need. `quote` gives R's line."""
    steps = _with_needs(program, wanted)
    uses = Counter(number for step in steps for number in step.needs())
    inline = {
        step
        for step in steps
        if step.kind == "value" and uses[step.number] == 1
        if not step.name and not step.notes
    }
    inline -= {program.steps[n] for x in steps if x.kind == "def" for n in x.needs()}
    for step in steps:  # (a + b).filter(y) reads better with a name for the sum.
        owners = re.findall(r"_v(\d+)\.", step.code) * (step.kind == "value")
        inline -= {x for x in inline if str(x.number) in owners and " + " in x.code}
    trees, names = _Trees(inline), _names(steps, inline)
    by_step, body, last = {}, [], ""
    for step in steps:
        heading = quote(step.record) if step.record else ""
        if heading and heading != last:
            body += ["", *layout.comment(heading)[:1]]
        last = heading or last
        if step not in inline:
            by_step[step] = [
                *(line for note in step.notes for line in layout.comment(note)),
                *trees.lines(step, names),
            ]
            body += by_step[step]
    code = "\n".join(_spaced(body))
    tables = dict(step.table for step in steps if step.table)
    return Source(f"{_preamble(code, stem, about)}\n{code}\n", by_step, tables)


def _spaced(lines: list[str]) -> list[str]:
    """Two empty lines around a function, and the comment above it."""
    text = "\n".join(lines) + "\n"
    text = re.sub(
        r"\n*^((?:#.*\n)*def .*\n(?: .*\n)+)\n*", r"\n\n\n\1\n\n", text, flags=re.M
    )
    return text.rstrip().split("\n")


def _with_needs(program: Program, wanted: Iterable[Step]) -> list[Step]:
    kept = set(wanted)
    for step in reversed(program.steps):
        if step in kept:
            kept.update(program.steps[number] for number in step.needs())
    return [step for step in program.steps if step in kept]


def _names(steps: list[Step], inline: set[Step]) -> dict[str, str]:
    """A name is used again, as in the script, once its last value is done with."""
    until: dict[int, float] = {}
    for step in reversed(steps):
        # A function reads its variables only when it is called.
        late = step in inline or step.kind == "def"
        now = until.get(step.number, step.number) if late else step.number
        for number in step.needs():
            until[number] = max(until.get(number, 0), now)
    names: dict[str, str] = {}
    busy: dict[str, float] = {}
    for step in steps:
        if step not in inline and step.kind in ("value", "input", "def"):
            name = stem = python_name(step.name) or python_name(step.usual)
            count = 1
            while busy.get(name, -1) > step.number:
                count += 1
                name = f"{stem}_{count}"
            names[step.ref], busy[name] = name, until.get(step.number, -1)
    return names


def python_name(text: str) -> str:
    name = identifier(unicodedata.normalize("NFKC", text))
    return name + "_" * (name in _TAKEN)


class _Trees(ast.NodeTransformer):
    """Put names, or the steps that are written inline, in the place of references."""

    def __init__(self, inline: set[Step]) -> None:
        self.inline = {str(step.ref): step for step in inline}
        self.names: dict[str, str] = {}

    def lines(self, step: Step, names: dict[str, str]) -> list[str]:
        if step.kind == "comment":
            return []
        self.names = names
        tree = ast.parse(
            step.code if step.kind in ("do", "def") else f"{step.ref} = {step.code}"
        ).body[0]
        if isinstance(tree, ast.FunctionDef):
            tree.name = names[step.ref]
            self._free_locals(tree, {names[f"_v{n}"] for n in step.needs()})
        return layout.statement(self.visit(tree))

    def visit_Starred(self, node: ast.Starred) -> Any:
        """``f(*(a, b))`` is ``f(a, b)``."""
        node.value = self.visit(node.value)
        return node.value.elts if isinstance(node.value, ast.Tuple) else node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in self.inline:
            return self.visit(ast.parse(self.inline[node.id].code, mode="eval").body)
        return ast.Name(self.names.get(node.id, node.id), node.ctx)

    @staticmethod
    def _free_locals(function: ast.FunctionDef, outer: set[str]) -> None:
        """R reads a global variable until it is assigned to. Python does not."""
        for node in ast.walk(function):
            if isinstance(node, ast.Name) and node.id in outer:
                node.id += "_new"
            elif isinstance(node, ast.arg) and node.arg in outer:
                node.arg += "_new"


def _preamble(code: str, stem: str, about: list[str]) -> str:
    def names(text: str) -> set[str]:
        return {x.id for x in ast.walk(ast.parse(text)) if isinstance(x, ast.Name)}

    functions = [
        inspect.getsource(one) for one in _HELPERS if one.__name__ in names(code)
    ]
    settings = ["S = pvb.StateSpace"] * ("S" in names(code))
    used = names("\n".join([code, *functions, *settings])) | {"pd"}
    for name in ("DATA", "PLOTS"):
        folder = layout.flat(ast.Constant(f"{stem}_{name.lower()}"))
        settings += [f"{name} = Path(__file__).parent / {folder}"] * (name in used)
    settings += ["PLOTS.mkdir(exist_ok=True)"] * ("PLOTS" in used)
    settings += ['pd.set_option("display.max_rows", None, "display.max_columns", None)']
    settings += ['pd.set_option("display.width", 120)']
    blocks = [
        [_ABOUT],
        [line for text in about for line in layout.comment(text)],
        ["from pathlib import Path"] * bool(used & {"DATA", "PLOTS"}),
        [line for name, line in _IMPORTS.items() if name in used],
        ["import pyvarbridge as pvb"] * ("pvb" in used),
        settings,
    ]
    top = "\n\n".join("\n".join(block) for block in blocks if block)
    return "\n\n".join([f"{top}\n", *functions]).removesuffix("\n" * (not functions))
