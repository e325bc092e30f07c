"""The state of a translation: the variables so far, and the code being written.

Each line is run as it is written. That gives the next rule real values to look at.
"""

import ast
import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.workflow.port.recording.running import last_part
from pyvarbridge.workflow.port.recording.syntax import (
    ASSIGNMENTS,
    Function,
    Node,
    function_of,
    name_of,
    nodes_of,
    root_of,
    walk,
)
from pyvarbridge.workflow.port.recording.values import RValue
from pyvarbridge.workflow.port.translation import layout, library
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Form,
    Term,
    Untranslatable,
    Value,
)

#: Gives the term for a name while a table's columns count as variables, or None.
Mask = Callable[[str], Term | None]


# As MOST_SHOWN in r/port/statements.R.
_MOST_PRINTED = 30


class Retry(Exception):
    """Something was learned that changes earlier lines of the same statement."""


@dataclass
class Findings:
    """What the translation of one statement found out, besides its code.

    `tolerance` is above zero if an optimiser takes part. `gaps` are the branches that
    stop the program if they are taken. `left_out` are printed results that are missing.
    `roots` says that a VAR's roots are among the values, and `searched` that estimates
    of dlmMLE are. `functions` are those of R's that were translated, and `attached` the
    variables that were made for a table's columns. assign() and get() reach variables
    `by_name`.
    """

    random: bool = False
    roots: bool = False
    searched: bool = False
    tolerance: float = 0.0
    functions: set[str] = field(default_factory=set)
    attached: set[str] = field(default_factory=set)
    assigned_by_name: Form | None = None
    reads_by_name: bool = False
    plots_drawn: int = 0
    plots_left_out: int = 0
    left_out: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def loosen(self, tolerance: float) -> None:
        self.tolerance = max(self.tolerance, tolerance)


@dataclass
class Frame:
    """The function that is being translated, or the top level.

    `branches` keeps the code of each branch that was taken in some pass of a loop.
    After a jump, or in a branch that is not taken, lines are `guessed`: their values
    are not those that R had.
    """

    in_function: bool = False
    depth: int = 0
    jumped: bool = False
    guessed: bool = False
    returned: Form | None = None
    branches: dict[object, list[ast.stmt]] = field(default_factory=dict)
    outer_names: set[str] = field(default_factory=set)


@dataclass
class Files:
    """The files of a program. `named` has each one that gets a name at its top.

    `folder` is where the script is working, and `stand_ins` are the files that the user
    named. `data_sets` are tables of packages, each as CSV with the code that reads it.
    `made` are files that R wrote and reads again, and `written` those that the program
    writes. `chosen` are the calls of file.choose() so far.
    """

    home: Path
    folder: Path
    scratch: Path
    stand_ins: list[tuple[str, Path]] = field(default_factory=list)
    named: dict[str, Path | str] = field(default_factory=dict)
    data_sets: dict[str, tuple[str, str]] = field(default_factory=dict)
    made: list[Path] = field(default_factory=list)
    written: set[str] = field(default_factory=set)
    chosen: list[Node] = field(default_factory=list)


@dataclass
class Script:
    """What is known of the whole script, beyond the statement in hand.

    `changed_cells` and `changed_columns` are the variables that are changed in place
    anywhere. `empty_as` says what an empty variable turns out to collect, and
    `retried` for which that was found out late. The `growing` tables get more rows.
    `attached` are the columns that stand as variables. A loop is followed for so many
    `passes`.
    """

    symbols: set[str] = field(default_factory=set)
    assigned: set[str] = field(default_factory=set)
    changed_cells: set[str] = field(default_factory=set)
    changed_columns: set[str] = field(default_factory=set)
    empty_as: dict[str, str] = field(default_factory=dict)
    retried: set[str] = field(default_factory=set)
    growing: set[str] = field(default_factory=set)
    attached: set[str] = field(default_factory=set)
    homes: dict[str, str] = field(default_factory=dict)
    data_sets: dict[str, RValue] = field(default_factory=dict)
    comments: dict[int, str] = field(default_factory=dict)
    line: int = 0
    passes: int = 2
    passes_differed: bool = False

    @classmethod
    def of(cls, statements: Iterable[Node]) -> "Script":
        script = cls()
        for node in (one for statement in statements for one in walk(statement)):
            script.symbols.add(function_of(node) or name_of(node))
            if function_of(node) in ASSIGNMENTS:
                script._note_target(nodes_of(node)[0])
        return script

    def _note_target(self, target: Node) -> None:
        self.assigned.add(root_of(target))
        while nodes_of(target) and nodes_of(nodes_of(target)[0]):
            inner = nodes_of(target)[0]
            if function_of(target) == "[" and function_of(inner) in ("$", "[["):
                self.changed_cells.add(root_of(target))
            target = inner
        if function_of(target) in ("[", "[["):
            self.changed_cells.add(root_of(target))
        elif function_of(target) == "$":
            self.changed_columns.add(root_of(target))


@dataclass(eq=False)
class ScriptFunction:
    """A function of the script's. It has a version for each kind of argument."""

    node: Function
    place: layout.Definitions
    versions: dict[str, ast.FunctionDef] = field(default_factory=dict)
    is_local: bool = False
    is_running: bool = False


@dataclass(frozen=True)
class Snapshot:
    values: dict[str, Value]
    forms: dict[str, Form]
    functions: dict[str, ScriptFunction]


class Scope:
    """`values` is the program's namespace, and `forms` has R's variables by name.

    Terms, helpers and settings are in `shared`, which stands for Python's builtins.
    """

    def __init__(self, files: Files, script: Script) -> None:
        self.files = files
        self.script = script
        self.shared: dict[str, Value] = library.namespace()
        self.shared |= {"print": _nothing, "save_plot": _nothing}
        self.shared |= {"report_left_out": _nothing, "FOLDER": files.home}
        self.values: dict[str, Value] = {"__builtins__": self.shared}
        self.values["rng"] = np.random.default_rng(0)
        self.forms: dict[str, Form] = {}
        self.functions: dict[str, ScriptFunction] = {}
        self.terms: dict[str, Term] = {}
        self.masks: list[Mask] = []
        #: The variables of the lambdas and comprehensions that are being written.
        self.bound_names: list[str] = []
        self.block: list[ast.stmt] | None = []
        self.frame = Frame()
        self.findings = Findings()
        self._names: dict[str, str] = {}
        self._count = 0
        #: What the running code printed: a form, or None for a text, and the values.
        self.printed: list[tuple[Form | None, list[Value]]] = []
        self._printed_forms: list[Form | None] = []
        self.shared["_probe"] = self._note_printed
        self.shared["result_file"] = lambda name: files.scratch / last_part(name)

    def begin_statement(self) -> None:
        for key in self.terms:
            del self.shared[key]
        self.terms = {}
        self.masks = []
        self.bound_names = []
        self.block = []
        self.frame = Frame()
        self.findings = Findings()

    # Names

    def name_for(self, variable: str) -> str:
        """Return a variable's name in Python. Two variables never get the same."""
        if variable not in self._names:
            name = library.python_name(variable)
            while name in self._names.values() or self._is_another(name, variable):
                name += "_"
            self._names[variable] = name
        return self._names[variable]

    def _is_another(self, name: str, variable: str) -> bool:
        return name != variable and name in self.script.symbols

    def spare_name(self, wanted: str) -> str:
        """Return a name that the script does not use."""
        taken = {*self.script.symbols, *self._names.values(), *self.bound_names}
        name = library.python_name(wanted)
        while name in taken:
            name += "_"
        return name

    def name_file(self, path: Path | str) -> str:
        """Return the name that a file has at the top of the program."""
        for name, known in self.files.named.items():
            if known == path:
                return name
        name = f"{library.python_name(Path(path).stem).upper()[:30].strip('_')}_FILE"
        while name in self.files.named or name in self.script.symbols:
            name += "_2"
        self.files.named[name] = self.shared[name] = path
        return name

    def variable(self, name: str) -> Term:
        python = self.name_for(name)
        return self.known(ast.Name(python), self.values[python], self.forms[name])

    def define(self, name: str, value: Value, form: Form) -> None:
        self.values[self.name_for(name)] = value
        self.forms[name] = form
        self.functions.pop(name, None)

    def forget(self, name: str) -> None:
        self.values.pop(self.name_for(name), None)
        self.forms.pop(name, None)
        self.functions.pop(name, None)

    # Terms

    def known(self, tree: ast.expr, value: Value, form: Form = Form()) -> Term:
        """Return a term whose value is already there."""
        self._count += 1
        return self.keep(Term(Code(f"_t{self._count}"), tree, value, form))

    def keep(self, term: Term) -> Term:
        self.terms[term.key] = term
        self.shared[term.key] = term.value
        return term

    def term(self, code: str, form: Form = Form(), afresh: bool = False) -> Term:
        """Evaluate code. One with a lambda or a loop must be evaluated `afresh`."""
        tree = _Expansion(self.terms).visit(ast.parse(code, mode="eval").body)
        source = ast.unparse(tree) if afresh else code
        tree = _simplified(tree)
        with running_python():
            value = eval(source, self.values)
        return self.known(tree, value, form)

    def tree_of(self, code: str) -> ast.expr:
        tree: ast.expr = ast.parse(code, mode="eval").body
        return _Expansion(self.terms).visit(tree)

    # Statements

    def emit(self, code: str, run: bool = True) -> None:
        """Write one simple statement, and run it."""
        self.add(_Expansion(self.terms).visit(ast.parse(code).body[0]))
        if run:
            self.run(code)

    def emit_print(
        self, arguments: str, checked: str = "", form: Form | None = None
    ) -> None:
        """Write a call of print.

        The check gets the code `checked`: a value of a `form`, or the pieces of a text.
        """
        node = layout.Printing(self.tree_of(f"print({arguments})"))
        self.run(f"print({arguments})")
        if checked:
            self._printed_forms.append(form)
            node.probe = self.tree_of(
                f"_probe({len(self._printed_forms) - 1}, {checked})"
            )
        self.add(node)

    def _note_printed(self, number: int, *values: Value) -> None:
        form = self._printed_forms[number]
        if len(self.printed) < _MOST_PRINTED and (
            form is None or values[0] is not None
        ):
            self.printed.append((form, _copy_of(list(values))))

    def add(self, node: ast.stmt) -> None:
        if self.block is None:
            raise Untranslatable("It needs a statement inside an expression.")
        self.block.append(node)

    def remark(self, text: str) -> None:
        if self.block is not None:
            self.block.append(layout.comment(text))

    def run(self, source: str) -> None:
        with running_python():
            exec(source, self.values)

    @contextmanager
    def writing(self, block: list[ast.stmt] | None) -> Iterator[None]:
        """Write into `block`. With None, only an expression can be translated."""
        outer = self.block
        self.block = block
        try:
            yield
        finally:
            self.block = outer

    @contextmanager
    def masked(self, mask: Mask | Mapping[str, Term]) -> Iterator[None]:
        self.masks.append(mask.get if isinstance(mask, Mapping) else mask)
        try:
            yield
        finally:
            self.masks.pop()

    def snapshot(self, changing: Iterable[str]) -> Snapshot:
        """Keep the state. The variables that may change in place go on as copies."""
        saved = Snapshot(dict(self.values), dict(self.forms), dict(self.functions))
        self.separate(changing)
        return saved

    def separate(self, changing: Iterable[str]) -> None:
        in_place = self.script.changed_cells | self.script.changed_columns
        for name in ["rng", *map(self.name_for, in_place.intersection(changing))]:
            if name in self.values:
                self.values[name] = _copy_of(self.values[name])

    def restore(self, saved: Snapshot) -> None:
        self.values.clear()
        self.values.update(saved.values)
        self.forms = dict(saved.forms)
        self.functions = dict(saved.functions)


@contextmanager
def running_python() -> Iterator[None]:
    """An error in the translated code means that the translation does not hold."""
    try:
        with np.errstate(all="ignore"):
            yield
    except DataError as error:
        raise Untranslatable(f"pyvarbridge refuses this input. {error}") from None
    except MemoryError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise Untranslatable(f"Its Python would fail ({cause}).") from None


def _simplified(tree: ast.expr) -> ast.expr:
    """Write ``{"a": x, "b": y}["a"]`` as ``x``."""
    if isinstance(tree, ast.Subscript) and isinstance(tree.value, ast.Dict):
        for key, value in zip(tree.value.keys, tree.value.values):
            if isinstance(key, ast.Constant) and ast.dump(key) == ast.dump(tree.slice):
                return value
    return tree


def _copy_of(value: Value) -> Value:
    if isinstance(value, dict):
        return {key: _copy_of(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_copy_of, value))
    if isinstance(value, (np.ndarray, pd.Series, pd.DataFrame, np.random.Generator)):
        return copy.deepcopy(value)
    return value


def _nothing(*_: object, **__: object) -> None:
    """Stands for printing and drawing while a translation is tried."""


class _Expansion(ast.NodeTransformer):
    """Put each term's code in the place of its key."""

    def __init__(self, terms: Mapping[str, Term]) -> None:
        self.terms = terms

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self.terms[node.id].tree if node.id in self.terms else node
