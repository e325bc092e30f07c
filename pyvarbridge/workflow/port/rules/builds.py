"""Translate dlmMLE's build function, if it is made of builders and arithmetic.

Each line is run as it is translated, at R's starting values, which gives the shapes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyvarbridge.workflow.port.call import Call
from pyvarbridge.workflow.port.program import Code, Uncovered, called, literal
from pyvarbridge.workflow.port.rules.models import (
    ARGUMENTS,
    MATRICES,
    Term,
    built,
    model_code,
)
from pyvarbridge.workflow.port.source import python_name
from pyvarbridge.workflow.port.values import Build, RValue

_OPERATORS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "**", "%*%": "@"}
_FUNCTIONS = {x: f"np.{x}({{}})" for x in "exp log sqrt abs sin cos tanh sum".split()}
_FUNCTIONS |= {
    "plogis": "1 / (1 + np.exp(-({})))",
    "t": "np.atleast_2d({}).T",
    "length": "np.size({})",
    "ARtransPars": "stationary({})",
    "(": "{}",
    "as.numeric": "{}",
    "unname": "{}",
    "drop": "np.squeeze({})",
}
Node = dict[str, Any]


class Translation:
    """`lines` are the body of the Python function, and `parameter` its argument."""

    def __init__(self, call: Call, build: Build) -> None:
        self.call, self.build, self.lines = call, build, list[str]()
        self.parameter = python_name(build.parameter) or "x"
        start = call["parm"].numbers.ravel()
        self.values = {self.parameter: start}
        self.known = {build.parameter: Term(Code(self.parameter), start, False)}
        body = build.body
        *first, last = body["arguments"] if _head(body) == "{" else [body]
        for node in first:
            self.assign(node)
        if _head(last) in ("<-", "="):
            self.assign(last)
            last = last["arguments"][0]
        last = last["arguments"][0] if _head(last) in ("return", "invisible") else last
        self.lines.append(f"return {self.term(last).code}")

    @property
    def source(self) -> str:
        return "\n    ".join([f"def build({self.parameter}):", *self.lines])

    # Statements

    def assign(self, node: Node) -> None:
        if _head(node) not in ("<-", "="):
            raise Uncovered(f"it uses {_head(node) or 'a bare value'}")
        self.store(node["arguments"][0], self.term(node["arguments"][1]))

    def store(self, target: Node, value: Term) -> None:
        """As in R, altering a part stores an altered copy of the whole."""
        head, given = _head(target), target.get("arguments", [])
        if "symbol" in target:
            name = python_name(target["symbol"][0]) or "value"
            self.run(f"{name} = {self.array(value)}")
            self.known[target["symbol"][0]] = Term(Code(name), self.values[name], False)
        elif key := _matrix_name(target):
            whole = self.term(given[0]).code
            changed = called(f"{whole}.replace", **{MATRICES[key]: value.code})
            self.store(given[0], self.made(changed, [value]))
        elif head in ("[", "diag"):
            diagonal = head == "diag" or _head(given[0]) == "diag"
            inner = given[0]["arguments"][0] if head == "[" and diagonal else given[0]
            old = self.term(inner)
            name = MATRICES.get(_matrix_name(inner), old.code)
            if not name.isidentifier() or name in self.values and name != old.code:
                name = f"part{len(self.lines)}"
            self.run(f"{name} = np.array({old.code}, dtype=float)")
            if diagonal:
                rows = np.arange(len(old.value))
                rows = np.ravel(rows[self.places(given[1])] if head == "[" else rows)
                self.run(f"{name}[{rows.tolist()}, {rows.tolist()}] = {value.code}")
            else:
                self.run(f"{name}[{self.index(old, given[1:])}] = {value.code}")
            if name != old.code:
                self.store(inner, Term(Code(name), self.values[name], False))
        else:
            raise Uncovered(f"it assigns to {head}{_field(target)}")

    def run(self, line: str) -> None:
        exec(line, self.call.program.scope, self.values)
        self.lines.append(line)

    # Expressions

    def made(
        self, code: str, parts: Sequence[Term], items: Sequence[Term] = ()
    ) -> Term:
        value = eval(code, self.call.program.scope, self.values)
        fixed = all(one.fixed for one in parts)
        return Term(Code(code), value, fixed, tuple(items))

    def array(self, term: Term) -> str:
        return (
            f"np.array({term.code})"
            if isinstance(self.made(term.code, []).value, list)
            else f"({term.code})"
        )

    def term(self, node: Node) -> Term:
        if "value" in node:
            return Term.of(self.call.program, RValue.of(node["value"]))
        if "symbol" in node:
            return self.variable(node["symbol"][0])
        head, nodes = _head(node), node["arguments"]
        if key := _matrix_name(node):
            return self.made(
                f"{(model := self.term(nodes[0])).code}.{MATRICES[key]}", [model]
            )
        if head in ("[", "[["):
            whole = self.term(nodes[0])
            return self.made(
                f"{self.array(whole)}[{self.index(whole, nodes[1:])}]", [whole]
            )
        if head in ARGUMENTS:
            given = self.matched(node, ARGUMENTS[head])
            return self.made(built(head, given), list(given.values()))
        if head in ("rep", "diag", "matrix"):
            formals = {
                "rep": "x times",
                "diag": "x nrow ncol",
                "matrix": "data nrow ncol byrow",
            }
            return getattr(self, head)(**self.matched(node, formals[head]))
        known = (
            *_OPERATORS,
            *_FUNCTIONS,
            "c",
            "list",
            ":",
            "%+%",
            "dlmSum",
            "bdiag",
            "crossprod",
            "tcrossprod",
        )
        if head not in known:
            raise Uncovered(f"it uses {head}{_field(node)}")
        terms = list(map(self.term, nodes))
        codes = list(map(self.array, terms))
        if head in _OPERATORS:
            return self.made(
                f" {_OPERATORS[head]} ".join([""] * (len(codes) == 1) + codes).strip(),
                terms,
            )
        if head == "t" and np.ndim(terms[0].value) == 2:
            return self.made(f"{codes[0]}.T", terms)
        if head in _FUNCTIONS and len(terms) == 1:
            return self.made(_FUNCTIONS[head].format(codes[0]), terms)
        if head == "c":
            return self.vector(terms)
        if head == ":" and all(one.fixed for one in terms):
            first, last = (int(np.ravel(one.value)[0]) for one in terms)
            return self.vector([Term(literal(n), n) for n in range(first, last + 1)])
        wraps = {
            "list": "[{}]",
            "%+%": "S.stack({})",
            "dlmSum": "S.stack({})",
            "bdiag": "linalg.block_diag({})",
        }
        wraps |= (
            {"crossprod": "{0}.T @ {0}", "tcrossprod": "{0} @ {0}.T"}
            if len(terms) == 1
            else {}
        )
        if head not in wraps:
            raise Uncovered(f"it uses {head} in a way that is not translated")
        return self.made(wraps[head].format(", ".join(codes)), terms)

    def variable(self, name: str) -> Term:
        if name not in self.known:
            given = self.build.constants.get(name)
            if given is None or not given.value["FF"] and not given.value.numbers.size:
                raise Uncovered(f"it uses {name}, which is neither numbers nor a model")
            if given.value["FF"]:
                code = model_code(self.call, given, name)
                self.known[name] = self.made(code, [])
            else:
                self.known[name] = Term.of(self.call.program, given.value, name)
        return self.known[name]

    def matched(self, node: Node, formals: str) -> dict[str, Term]:
        """Arguments by name, by the beginning of one, and then by position."""
        nodes, free = node["arguments"], formals.split()
        names, found = node["names"] or [""] * len(nodes), {}
        for name, one in sorted(zip(names, nodes), key=lambda pair: not pair[0]):
            key = next((x for x in free if x == name), None) or next(
                (x for x in free if x.startswith(name)), name
            )
            if formals and key not in free or not key:
                raise Uncovered(
                    f"it gives {_head(node)} an argument that is not translated"
                )
            free = [x for x in free if x != key]
            if one.get("value", True):  # NULL is the default.
                found[key] = self.term(one)
        return found

    def places(self, node: Node) -> Any:
        if node.get("symbol") == [""]:
            return slice(None)
        if names := RValue.of(node.get("value")).texts:  # A parameter, by its name.
            return self.call["parm"].names.index(names[0])
        term = self.term(node)
        places = np.ravel(term.value).astype(int) - 1
        if not term.fixed or places.min() < 0:
            raise Uncovered("it has an index that is negative, or not a constant")
        if len(places) == 1:
            return int(places[0])
        run = (np.diff(places) == 1).all()
        return slice(int(places[0]), int(places[-1]) + 1) if run else places.tolist()

    def index(self, whole: Term, nodes: list[Node]) -> str:
        places = list(map(self.places, nodes))
        if len(places) < np.ndim(whole.value):
            cells = np.arange(np.size(whole.value))[places[0]]
            places = [
                x.tolist() for x in np.unravel_index(cells, np.shape(whole.value), "F")
            ]
        return ", ".join(
            f"{x.start or ''}:{x.stop or ''}" if isinstance(x, slice) else str(x)
            for x in places
        )

    def vector(self, terms: Sequence[Term]) -> Term:
        items = [x for one in terms for x in one.items or [one]]
        if all(np.size(one.value) == 1 and np.ndim(one.value) < 2 for one in items):
            return self.made(literal([one.code for one in items]), terms, items)
        return self.made(f"np.r_[{', '.join(one.code for one in terms)}]", terms)

    def rep(self, x: Term, times: Term) -> Term:
        return self.vector([x] * _count(times))

    def diag(
        self, x: Term | None = None, nrow: Term | None = None, ncol: Term | None = None
    ) -> Term:
        if x is None or nrow is None and np.size(x.value) == 1 and np.ndim(x.value) < 2:
            return self.made(f"np.eye({_count(x or nrow)})", [])
        if nrow is not None and np.size(x.value) == 1:
            return self.made(f"{self.array(x)} * np.eye({_count(nrow)})", [x])
        return self.made(f"np.diag({x.code})", [x])

    def matrix(
        self,
        data: Term,
        nrow: Term | None = None,
        ncol: Term | None = None,
        byrow: Term | None = None,
    ) -> Term:
        size, columns = np.size(data.value), _count(ncol) if ncol else 0
        rows = _count(nrow) if nrow else -(-size // (columns or 1))
        shape = rows, columns or -(-size // rows)
        if size == 1:
            return self.made(f"np.full({shape}, {data.code}, dtype=float)", [data])
        order = "C" if byrow and _count(byrow) else "F"
        if len(data.items) == shape[0] * shape[1]:
            cells = np.array([one.code for one in data.items], dtype=object)
            rows_ = cells.reshape(shape, order=order).tolist()  # type: ignore
            return self.made(literal(rows_), [data])
        return self.made(f"np.reshape({data.code}, {shape}, order={order!r})", [data])


def _count(term: Term | None) -> int:
    if term is None or not term.fixed:
        raise Uncovered("it has a size that is not a constant")
    return int(np.ravel(term.value)[0])


def _head(node: Node) -> str:
    return str(node.get("call", [""])[0])


def _field(node: Node) -> str:
    return node["arguments"][1].get("symbol", [""])[0] if _head(node) == "$" else ""


def _matrix_name(node: Node) -> str:
    """W for both ``W(model)`` and ``model$W``."""
    name = _field(node) or _head(node)
    return name if name in MATRICES else ""
