"""The syntax trees that R's own parser gives, with pipes written as calls."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from pyvarbridge.workflow.port.recording.values import (
    Entry,
    RValue,
    count_of,
    text_of,
    texts_of,
)

ASSIGNMENTS = ("<-", "=", "<<-")
# What a pipe that begins with %<>% has become when its next step is read.
_ASSIGNING_PIPE = ("magrittr", "<-")


@dataclass(frozen=True, eq=False)
class Symbol:
    """A name. An argument that is left empty, as in ``x[, 1]``, has the name ""."""

    name: str
    line: int = 0


@dataclass(frozen=True, eq=False)
class Constant:
    """None is NULL, and NaN is NA."""

    value: str | bool | int | float | None
    line: int = 0


class Argument(NamedTuple):
    name: str
    node: "Node"


@dataclass(frozen=True, eq=False)
class Apply:
    """A call. `function` is "" if it has no name. `text` is as R prints it."""

    function: str
    arguments: tuple[Argument, ...] = ()
    package: str = ""
    text: str = ""
    line: int = 0
    #: The argument that a pipe put first. R calls it ".".
    piped: "Node | None" = None

    @property
    def nodes(self) -> list["Node"]:
        return [argument.node for argument in self.arguments]


@dataclass(frozen=True, eq=False)
class Function:
    """A function's definition. A parameter without a default has the empty symbol."""

    parameters: tuple[Argument, ...]
    body: "Node"
    line: int = 0


Node: TypeAlias = Symbol | Constant | Apply | Function


def apply(function: str, /, *nodes: Node, **named: Node) -> Apply:
    """Build a call."""
    arguments = [Argument("", node) for node in nodes]
    arguments += [Argument(name, node) for name, node in named.items()]
    return Apply(function, tuple(arguments))


def function_of(node: Node) -> str:
    """Return the name of the function that is called, or "" if this is no call."""
    return node.function if isinstance(node, Apply) else ""


def nodes_of(node: Node) -> list[Node]:
    return node.nodes if isinstance(node, Apply) else []


def name_of(node: Node) -> str:
    """Return the name that a symbol or a text gives, or else ""."""
    if isinstance(node, Symbol):
        return node.name
    if isinstance(node, Constant) and isinstance(node.value, str):
        return node.value
    return ""


def is_empty(node: Node) -> bool:
    return isinstance(node, Symbol) and not node.name


def label_of(node: Node) -> str:
    """Return the text by which R names a column that was given no name."""
    if isinstance(node, Constant):
        return str(node.value)
    return node.text if isinstance(node, Apply) else name_of(node)


def root_of(target: Node) -> str:
    """Return the variable that an assignment changes: x for ``names(x$a)[1]``."""
    while nodes_of(target):
        target = nodes_of(target)[0]
    return name_of(target)


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and all that are inside it."""
    yield node
    if isinstance(node, Function):
        inner = [*(default for _, default in node.parameters), node.body]
    else:
        inner = nodes_of(node)
    for one in inner:
        yield from walk(one)


def calls_in(node: Node) -> list[Apply]:
    return [one for one in walk(node) if isinstance(one, Apply)]


def assigned_in(node: Node) -> set[str]:
    """Return the variables that are assigned to, except inside functions."""
    names = set()
    if function_of(node) in (*ASSIGNMENTS, "for"):
        names.add(root_of(nodes_of(node)[0]))
    return names.union(*map(assigned_in, nodes_of(node)))


def read_syntax(entry: Entry) -> Node:
    line = count_of(entry, "line")
    if "symbol" in entry:
        return Symbol(text_of(entry, "symbol"), line)
    if "constant" in entry:
        return _read_constant(RValue(entry.get("value", {})), line)
    if "body" in entry:
        parameters = _read_arguments(entry, "defaults")
        return Function(parameters, read_syntax(entry["body"]), line)
    head = read_syntax(entry["head"])
    call = Apply("", _read_arguments(entry, "arguments"), "", text_of(entry, "text"))
    if function_of(head) in ("::", ":::"):
        package, name = map(name_of, nodes_of(head))
        call = replace(call, function=name, package=package)
    elif name_of(head):
        call = replace(call, function=name_of(head))
    else:
        call = replace(call, arguments=(Argument("", head), *call.arguments))
    return replace(_without_pipe(call), line=line)


def _read_arguments(entry: Entry, key: str) -> tuple[Argument, ...]:
    nodes = [read_syntax(one) for one in entry.get(key, ())]
    names = texts_of(entry, "names") or [""] * len(nodes)
    return tuple(map(Argument, names, nodes))


def _read_constant(value: RValue, line: int) -> Node:
    if not value:
        return Constant(None, line)
    if value.type == "character" and value.texts[0] is not None:
        return Constant(value.texts[0], line)
    if value.type not in ("double", "integer", "logical", "character"):
        return Apply(f"a constant of the type {value.type}", line=line)
    number = float(next(iter(value.numbers), math.nan))
    if value.type == "logical" and not math.isnan(number):
        return Constant(bool(number), line)
    is_whole = number.is_integer() and abs(number) < 1e7
    return Constant(int(number) if is_whole else number, line)


def _without_pipe(call: Apply) -> Node:
    if call.function not in ("%>%", "%<>%", "%$%"):
        return call
    given, step = call.nodes
    if call.function == "%$%":
        return apply("with", given, step)
    if isinstance(given, Apply) and (given.package, given.function) == _ASSIGNING_PIPE:
        target, value = given.nodes
        piped = _without_pipe(apply("%>%", value, step))
        return replace(apply("<-", target, piped), package="magrittr")
    if function_of(step) == "::":
        package, name = map(name_of, nodes_of(step))
        step = Apply(name, package=package)
    if not isinstance(step, Apply):
        step = Apply(name_of(step))
    takes_dot = any(_is_dot(node) for node in step.nodes) or step.function == "{"
    piped = _with_dot_as(step, given)
    if isinstance(piped, Apply) and not takes_dot:
        arguments = Argument("", given), *piped.arguments
        piped = replace(piped, arguments=arguments, piped=given)
    if call.function == "%<>%":
        return replace(apply("<-", given, piped), package="magrittr")
    return piped


def _is_dot(node: Node) -> bool:
    return isinstance(node, Symbol) and node.name == "."


def _with_dot_as(node: Node, given: Node) -> Node:
    if _is_dot(node):
        return given
    if not isinstance(node, Apply) or node.function in ("~", "funs"):
        return node
    arguments = (Argument(name, _with_dot_as(x, given)) for name, x in node.arguments)
    return replace(node, arguments=tuple(arguments))
