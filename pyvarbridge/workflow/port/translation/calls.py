"""Expressions, and the rules that translate calls.

A rule takes a `Call` and returns a term. An argument that the rule never looked at
makes the call untranslatable, so no option of the script's is dropped in silence.
"""

import ast
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pyvarbridge.workflow.port.recording.syntax import (
    Apply,
    Argument,
    Constant,
    Function,
    Node,
    Symbol,
    apply,
    is_empty,
)
from pyvarbridge.workflow.port.translation.scope import Scope
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    Code,
    Form,
    Term,
    Untranslatable,
    Value,
    literal,
)

T = TypeVar("T")
Translate = Callable[["Call"], Term]

#: The names of the rules for a call of the script's own function, and for a data set.
OWN_FUNCTION = "<function>"
DATA_SET = "<data_set>"
#: The name of the rules for a result that in R is a list with an entry for each series.
AS_LIST = "<as_list>"
_CONSTANTS = {
    "T": "True",
    "F": "False",
    "pi": "np.pi",
    "letters": "list('abcdefghijklmnopqrstuvwxyz')",
    "LETTERS": "list('ABCDEFGHIJKLMNOPQRSTUVWXYZ')",
    "month.abb": "'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split()",
}


@dataclass(frozen=True)
class Rule:
    """`formals` are R's parameters in order. `on` are the kinds of the first."""

    translate: Translate
    formals: list[str]
    on: list[str]


RULES: dict[str, list[Rule]] = {}


def rule(names: str, formals: str, on: str = "") -> Callable[[Translate], Translate]:
    """Register a rule for functions. A name may begin with its package, as in R."""

    def register(translate: Translate) -> Translate:
        for name in names.split():
            known = RULES.setdefault(name, [])
            known.append(Rule(translate, formals.split(), on.split()))
            known.sort(key=lambda one: not one.on)
        return translate

    return register


def node_for(term: Term) -> Node:
    """Return syntax that stands for a term."""
    return Symbol(term.key)


def evaluate(scope: Scope, node: Node) -> Term:
    """Translate an expression."""
    if isinstance(node, Constant):
        return scope.term(literal(node.value))
    if isinstance(node, Symbol):
        return _look_up(scope, node.name)
    if isinstance(node, Function):
        raise Untranslatable("It passes a function as a value.")
    if node.function in scope.functions and not node.package:
        return RULES[OWN_FUNCTION][0].translate(Call(scope, node, ["..."]))
    package = node.package or scope.script.homes.get(node.function, "")
    own = RULES.get(f"{package}::{node.function}") if package else None
    rules = own or RULES.get(node.function)
    if not rules:
        name = node.function or "a call of a computed function"
        raise Untranslatable(f"There is no rule for {name}.")
    first = None
    for one in rules:
        call = Call(scope, node, one.formals, first)
        if one.on:
            first = first or call.first()
            if first.kind not in one.on:
                continue
        bound = len(scope.bound_names)
        term = one.translate(call)
        del scope.bound_names[bound:]
        call.check_all_used()
        scope.findings.functions.add(node.function)
        return term
    kind = first.kind if first else "value"
    raise Untranslatable(f"There is no rule for {node.function} of a {kind}.")


def as_list(scope: Scope, term: Term) -> Term:
    """Return a result as the list that it is in R. Return any other term as it is."""
    if any(term.kind in one.on for one in RULES[AS_LIST]):
        return evaluate(scope, apply(AS_LIST, node_for(term)))
    return term


def _look_up(scope: Scope, name: str) -> Term:
    if name in scope.terms:
        return scope.terms[name]
    for mask in reversed(scope.masks):
        term = mask(name)
        if term is not None:
            return term
    if name in scope.forms and scope.name_for(name) in scope.values:
        return scope.variable(name)
    if name in scope.forms:
        raise Untranslatable(f"It uses {name}, which has no value in Python.")
    if name in _CONSTANTS:
        return scope.term(_CONSTANTS[name])
    if name in scope.script.data_sets:
        return evaluate(scope, apply(DATA_SET, Constant(name)))
    raise Untranslatable(f"It uses {name or 'an empty argument'}, which is not known.")


def match_arguments(
    arguments: Sequence[Argument], formals: Sequence[str]
) -> tuple[dict[str, Node], list[Argument]]:
    """Match as R does: by name, by the start of one, then by place. Return the rest."""
    leading = formals[: formals.index("...")] if "..." in formals else formals
    places: dict[str, int] = {
        name: place for place, (name, _) in enumerate(arguments) if name in formals
    }
    for is_named in (True, False):
        for place, (name, _) in enumerate(arguments):
            free = [x for x in leading if x not in places and x.startswith(name)]
            if bool(name) == is_named and free and place not in places.values():
                places[free[0]] = place
    matched = {name: arguments[place].node for name, place in places.items()}
    return matched, [x for n, x in enumerate(arguments) if n not in places.values()]


class Call:
    """One call, as a rule sees it. Arguments are translated when they are asked for."""

    def __init__(
        self, scope: Scope, node: Apply, formals: list[str], first: Term | None = None
    ) -> None:
        self.scope = scope
        self.node = node
        self.name = node.function
        matched, self._rest = match_arguments(node.arguments, formals)
        self._nodes = {key: x for key, x in matched.items() if not is_empty(x)}
        self._first = self._nodes.get(formals[0]) if formals else None
        if self._first is None and self._rest:
            self._first = self._rest[0].node
        self._terms: dict[Node, Term] = {}
        if first is not None and self._first is not None:
            self._terms[self._first] = first
        self._used: set[str] = set()

    def check_all_used(self) -> None:
        unused = [name for name in self._nodes if name not in self._used]
        if "..." not in self._used:
            unused += [
                x.name or "that has no name" for x in self._rest if not is_empty(x.node)
            ]
        if unused:
            raise Untranslatable(
                f"The argument {unused[0]} of {self.name} has no rule."
            )

    def refuse(self, what: str = "this use of") -> Untranslatable:
        return Untranslatable(f"There is no rule for {what} {self.name}.")

    # The arguments

    def __contains__(self, name: str) -> bool:
        return name in self._nodes

    def __getitem__(self, name: str) -> Term:
        return self.evaluate(self.syntax(name))

    def evaluate(self, node: Node) -> Term:
        if node not in self._terms:
            self._terms[node] = evaluate(self.scope, node)
        return self._terms[node]

    def first(self) -> Term:
        if self._first is None:
            raise self.refuse()
        return self.evaluate(self._first)

    def syntax(self, name: str) -> Node:
        if name not in self._nodes:
            raise Untranslatable(f"There is no rule for {self.name} without {name}.")
        self._used.add(name)
        return self._nodes[name]

    def get(self, name: str) -> Term | None:
        """Return an argument, or None if it is missing or NULL."""
        if name not in self or self[name].value is None:
            return None
        return self[name]

    def either(self, name: str, default: Value) -> Term:
        return self.get(name) or self.scope.term(literal(default))

    def whole(self, name: str, default: int | None = None) -> Code | None:
        term = self.get(name)
        if term is None:
            return None if default is None else literal(default)
        return term.whole

    def ignore(self, names: str) -> None:
        """Accept arguments that change no result."""
        self._used.update(names.split())

    def rest(self) -> list[Argument]:
        """Return the syntax of the arguments that R passes as dots."""
        self._used.add("...")
        return list(self._rest)

    def dots(self) -> list[tuple[str, Term]]:
        given = [one for one in self.rest() if not is_empty(one.node)]
        return [(name, self.evaluate(node)) for name, node in given]

    def constant(self, name: str, default: Value = None) -> Value:
        """Return the value of an option that decides which code is written."""
        term = self.get(name)
        return default if term is None else self.pin(term)

    def pin(self, term: Term) -> Value:
        """Return a term's value. If that can change, the program checks it first."""
        value = term.value
        if not term.is_scalar:
            value = np.ravel(value).tolist()
        if not term.is_literal:
            current = term.key if term.is_scalar else f"list({term.flat})"
            test = self.scope.tree_of(f"{current} != {literal(value)}")
            message = f"{self.name} is translated only for {term.code} = {value!r}."
            error = self.scope.tree_of(f"NotImplementedError({message!r})")
            self.scope.add(ast.If(test, [ast.Raise(error, None)], []))
        return value

    def flag(self, name: str, default: bool = False) -> bool:
        return bool(self.constant(name, default))

    def choice(self, name: str, options: Mapping[str, T]) -> T:
        """As match.arg: the first option by default, and a word by its beginning."""
        word = self.constant(name, next(iter(options)))
        word = str(word[0] if isinstance(word, list) else word)
        found = [key for key in options if key.startswith(word)]
        if word not in options and len(found) != 1:
            raise self.refuse(f"{name} = {word!r} in")
        return options[word if word in options else found[0]]

    def option(self, name: str, options: Mapping[str, Value]) -> Value:
        """As `choice`, but a variable is looked up when the program runs."""
        term = self.get(name)
        if term is None or term.is_literal or not term.is_scalar:
            return self.choice(name, options)
        if all(key == value for key, value in options.items()):
            return term
        return Code(f"{literal(dict(options))}[{term}]")

    # The Python

    def term(self, code: str, kind: str | Form = "", afresh: bool = False) -> Term:
        form = Form(kind) if isinstance(kind, str) else kind
        return self.scope.term(code, form, afresh)

    def like(self, source: Term, code: str, afresh: bool = False) -> Term:
        """Return a term that is of the same kind as `source`, if its type allows."""
        term = self.term(code, afresh=afresh)
        is_same = (
            isinstance(term.value, type(source.value)) and term.ndim == source.ndim
        )
        if is_same or source.kind in DATED[1:] and term.is_pandas:
            return self.scope.keep(replace(term, form=source.form))
        return term

    def apply(self, function: str, /, *given: Term, **named: Term) -> Term:
        """Translate a call of another of R's functions, on terms."""
        options = {name: node_for(term) for name, term in named.items()}
        node = apply(function, *map(node_for, given), **options)
        return evaluate(self.scope, replace(node, package="base"))

    def with_first(self, function: str, first: Term, *nodes: Node) -> Apply:
        """Return the syntax of a call of ``package::name`` on a term."""
        package, _, name = function.partition("::")
        return replace(apply(name, node_for(first), *nodes), package=package)

    def assign(self, name: str, value: Term) -> None:
        evaluate(self.scope, apply("<-", Symbol(name), node_for(value)))

    def nothing(self) -> Term:
        """Return the term of a call that has written its own statements, or none."""
        return self.term("None", "nothing")
