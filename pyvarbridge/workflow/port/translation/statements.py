"""Statements: blocks, conditions and loops. They stay what they are in the script."""

import ast
from collections.abc import Callable, Sequence
from typing import Literal

from pyvarbridge.workflow.port.recording.syntax import (
    ASSIGNMENTS,
    Apply,
    Constant,
    Node,
    apply,
    assigned_in,
    calls_in,
    function_of,
    name_of,
    nodes_of,
)
from pyvarbridge.workflow.port.translation import layout, pictures
from pyvarbridge.workflow.port.translation.calls import evaluate, node_for
from pyvarbridge.workflow.port.translation.scope import Scope
from pyvarbridge.workflow.port.translation.terms import (
    FRAMES,
    Form,
    Term,
    Untranslatable,
    shifted,
)

#: What becomes of a statement's value.
Use = Literal["drop", "show", "return"]

_TRANSPARENT = (
    "suppressWarnings",
    "suppressMessages",
    "suppressPackageStartupMessages",
)
_JUMPS = {"break": ast.Break, "next": ast.Continue}
# A loop is followed for at most so many passes, to see each of its branches taken.
_MOST_PASSES = 25


def execute(scope: Scope, node: Node, use: Use = "drop") -> None:
    """Translate a statement into the current block."""
    function = function_of(node)
    parts = nodes_of(node)
    if function == "{":
        _execute_block(scope, parts, use)
    elif function in _TRANSPARENT:
        execute(scope, parts[0], use)
    elif function == "invisible" and parts:
        execute(scope, parts[0], "drop" if use == "show" else use)
    elif function == "if":
        _execute_if(scope, parts, use)
    elif function == "for":
        _execute_for(scope, node)
    elif function in ("while", "repeat"):
        _execute_while(scope, node)
    elif function in _JUMPS:
        scope.add(_JUMPS[function]())
        scope.frame.jumped = True
    elif function == "return":
        execute(scope, parts[0] if parts else apply("c"), "return")
        scope.frame.jumped = True
    elif function in ASSIGNMENTS and function_of(parts[1]) in ("if", "{", "switch"):
        execute(scope, _assigning_inside(function, *parts), use)
    elif function == "switch":
        execute(scope, _switch_as_if(node), use)
    elif use == "return" and function.lower() in ("acf", "pacf"):
        _execute_expression(scope, node, use)
    elif not pictures.leave_out(scope, node):
        _execute_expression(scope, node, use)


def _execute_expression(scope: Scope, node: Node, use: Use) -> None:
    term = evaluate(scope, node)
    if term.kind == "nothing" or function_of(node) in ASSIGNMENTS and use != "return":
        return
    if use == "return":
        scope.emit(f"return {term}", run=False)
        if scope.frame.returned is None or not scope.frame.guessed:
            scope.frame.returned = term.form
    elif use == "show":
        evaluate(scope, apply("print", node_for(term)))
    elif isinstance(term.tree, ast.Call):
        scope.emit(f"{term}")


def _assigning_inside(assignment: str, target: Node, value: Node) -> Node:
    """Turn ``x <- if (a) b else c`` into ``if (a) x <- b else x <- c``."""
    function = function_of(value)
    parts = nodes_of(value)
    if function == "switch":
        return _assigning_inside(assignment, target, _switch_as_if(value))
    if function == "if":
        branches = [*parts[1:], apply("c")][:2]
        inner = [_assigning_inside(assignment, target, one) for one in branches]
        return apply("if", parts[0], *inner)
    if function == "{" and parts:
        return apply("{", *parts[:-1], _assigning_inside(assignment, target, parts[-1]))
    return value if function == "stop" else apply(assignment, target, value)


def _switch_as_if(node: Node) -> Node:
    assert isinstance(node, Apply)
    subject, *cases = node.arguments
    if not cases or not all(case.name for case in cases[:-1]):
        raise Untranslatable("There is no rule for switch by a number.")
    chain = apply("c") if cases[-1].name else cases.pop().node
    for name, value in reversed(cases):
        chain = apply("if", apply("==", subject.node, Constant(name)), value, chain)
    return chain


def _execute_block(scope: Scope, nodes: Sequence[Node], use: Use) -> None:
    for place, node in enumerate(nodes):
        if scope.frame.jumped:
            rest = apply("{", *nodes[place:])
            for statement in _guess_branch(scope, node, rest, use):
                scope.add(statement)
            return
        _copy_comments(scope, node.line)
        _execute_or_leave_out(scope, node, use if node is nodes[-1] else "drop")


def _copy_comments(scope: Scope, line: int) -> None:
    """Write the comments on a line, and those just above it."""
    if not line or scope.frame.in_function:
        return
    scope.script.line = line
    first = line
    while first - 1 in scope.script.comments:
        first -= 1
    for number in range(first, line):
        scope.remark(scope.script.comments[number])


def _execute_or_leave_out(scope: Scope, node: Node, use: Use) -> None:
    """A line that only prints does not cost the translation of its whole block."""
    block: list[ast.stmt] = []
    try:
        with scope.writing(block):
            execute(scope, node, use)
    except Untranslatable as why:
        prints = function_of(node) in ("print", "cat", "message")
        is_own = any(call.function in scope.functions for call in calls_in(node))
        if not prints or is_own or assigned_in(node) or use == "return":
            raise
        place = f"line {node.line or scope.script.line}"
        scope.findings.left_out.append(f"{place}: {why}")
        scope.remark(f"NOT TRANSLATED: {getattr(node, 'text', '')}")
        scope.emit(f"report_left_out({place!r})")
    else:
        for statement in block:
            scope.add(statement)


def condition_of(scope: Scope, node: Node) -> Term:
    term = evaluate(scope, node)
    return term if term.is_scalar else scope.term(term.single)


def _execute_if(scope: Scope, parts: list[Node], use: Use) -> None:
    test = condition_of(scope, parts[0])
    branches = parts[1:]
    taken = 0 if test.value else 1
    blocks: list[list[ast.stmt]] = [[], []]
    for number, branch in enumerate(branches):
        if number != taken:
            blocks[number] = _guess_branch(scope, branch, branch, use)
    if taken < len(branches):
        with scope.writing(blocks[taken]):
            scope.frame.depth += 1
            _execute_or_leave_out(scope, branches[taken], use)
            scope.frame.depth -= 1
        if not scope.frame.guessed:
            scope.frame.branches[branches[taken]] = blocks[taken]
    if any(map(layout.does_something, blocks)):
        scope.add(ast.If(test.tree, *blocks))


def _guess_branch(scope: Scope, key: Node, node: Node, use: Use) -> list[ast.stmt]:
    """Translate code that is not run on these values. Failing that, it stops."""
    frame = scope.frame
    if key is node and key in frame.branches:
        return frame.branches[key]
    saved = scope.snapshot(assigned_in(node))
    before = frame.jumped, frame.guessed, frame.depth, scope.findings.random
    frame.jumped = False
    frame.guessed = True
    frame.depth += 1
    block: list[ast.stmt] = []
    try:
        with scope.writing(block):
            execute(scope, node, use)
    except Untranslatable as why:
        line = key.line or scope.script.line
        message = f"A branch at line {line} of the script is not translated. {why}"
        scope.findings.gaps.append(message)
        block = [ast.Raise(scope.tree_of(f"NotImplementedError({message!r})"), None)]
    forms = scope.forms
    scope.restore(saved)
    scope.forms = forms | scope.forms
    frame.jumped, frame.guessed, frame.depth, scope.findings.random = before
    return block


def loop_items(scope: Scope, values: Term) -> tuple[Term, Form]:
    """Return what a loop runs over, and the form of each item."""
    if values.span:
        first, last = values.span
        return scope.term(f"range({first.whole}, {shifted(last, 1)})"), Form()
    if values.kind in FRAMES:
        return scope.term(f"[{values}[name] for name in {values}]"), Form()
    if isinstance(values.value, dict):
        key = next(iter(values.value), "")
        return scope.term(f"{values}.values()"), values.form.part(key)
    if values.kind == "list":
        return values, values.form.part(0)
    if values.cell_type in ("date", "period"):
        raise Untranslatable("There is no rule for a loop over dates.")
    return scope.term(values.listed), Form()


def _execute_for(scope: Scope, node: Node) -> None:
    variable, over, _ = nodes_of(node)
    items, form = loop_items(scope, evaluate(scope, over))
    remaining = iter(list(items.value))

    def advance() -> bool:
        for item in remaining:
            scope.define(name_of(variable), item, form)
            return True
        return False

    target = ast.Name(scope.name_for(name_of(variable)))
    _write_loop(scope, node, advance, lambda x: ast.For(target, items.tree, x, []))


def _execute_while(scope: Scope, node: Node) -> None:
    tests = nodes_of(node)[:-1]

    def condition() -> Term:
        with scope.writing(None):
            return condition_of(scope, tests[0]) if tests else scope.term("True")

    test = condition().tree
    _write_loop(
        scope, node, lambda: bool(condition().value), lambda x: ast.While(test, x, [])
    )


def _write_loop(
    scope: Scope,
    node: Node,
    advance: Callable[[], bool],
    build: Callable[[list[ast.stmt]], ast.stmt],
) -> None:
    """Translate the body in two passes or more, since a first pass is often special."""
    frame = scope.frame
    findings = scope.findings
    saved = scope.snapshot(assigned_in(node))
    counts = len(findings.gaps), len(findings.left_out)
    plots = findings.plots_drawn, findings.plots_left_out
    body: list[ast.stmt] = []
    passes = 0
    frame.depth += 1
    while (
        passes < (_MOST_PASSES if findings.gaps[counts[0] :] else scope.script.passes)
        and advance()
    ):
        del findings.gaps[counts[0] :], findings.left_out[counts[1] :]
        findings.plots_drawn, findings.plots_left_out = plots
        before = layout.source_of(body)
        body = []
        with scope.writing(body):
            _execute_or_leave_out(scope, nodes_of(node)[-1], "drop")
        scope.script.passes_differed |= bool(passes) and before != layout.source_of(
            body
        )
        frame.jumped = False
        passes += 1
    frame.depth -= 1
    if not passes:
        body = _guess_branch(scope, node, nodes_of(node)[-1], "drop")
    loop = build(body)
    scope.add(loop)
    if frame.depth or frame.in_function:  # Later lines need the values after the loop.
        _run_whole_loop(scope, loop, saved_values=saved.values)


def _run_whole_loop(
    scope: Scope, loop: ast.stmt, saved_values: dict[str, object]
) -> None:
    if any(isinstance(node, ast.Return) for node in ast.walk(loop)):
        return
    in_place = scope.script.changed_cells | scope.script.changed_columns
    scope.values.clear()
    scope.values.update(saved_values)
    scope.separate(in_place)
    scope.run(layout.probing_source([loop]))
