"""The script's own functions. Each is translated at a call, on real arguments."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pyvarbridge.workflow.port.recording.syntax import (
    Apply,
    Argument,
    Constant,
    Function,
    Node,
    Symbol,
    apply,
    assigned_in,
    calls_in,
    function_of,
    is_empty,
    name_of,
    nodes_of,
    root_of,
    walk,
)
from pyvarbridge.workflow.port.translation import layout
from pyvarbridge.workflow.port.translation.calls import (
    OWN_FUNCTION,
    Call,
    evaluate,
    match_arguments,
    node_for,
    rule,
)
from pyvarbridge.workflow.port.translation.scope import Frame, Scope, ScriptFunction
from pyvarbridge.workflow.port.translation.statements import execute
from pyvarbridge.workflow.port.translation.terms import (
    Form,
    Term,
    Untranslatable,
    call_code,
)

_STATEMENTS = {"<-", "=", "<<-", "for", "while", "repeat", "print", "cat", "return"}


def declare(scope: Scope, name: str, node: Function) -> None:
    """Keep a place for a function. Its code follows once its arguments are known."""
    place = layout.Definitions()
    place.name = name
    scope.add(place)
    scope.forget(name)
    scope.functions[name] = ScriptFunction(
        node, place, is_local=scope.frame.in_function
    )


@rule(OWN_FUNCTION, "...")
def _call_own(call: Call) -> Term:
    function = call.scope.functions[call.name]
    formals = [name for name, _ in function.node.parameters]
    matched, rest = match_arguments(call.rest(), formals)
    if rest:
        raise Untranslatable(f"There is no rule for the dots of {call.name}.")
    given = {x: call.evaluate(matched[x]) for x in formals if x in matched}
    name, form = write_version(call.scope, call.name, given)
    in_order = 0
    while in_order < len(given) and formals[in_order] in given:
        in_order += 1
    terms = list(given.values())[:in_order]
    named = {call.scope.name_for(x): given[x] for x in list(given)[in_order:]}
    term = call.term(call_code(name, *terms, **named), form or Form())
    if form is None:
        call.scope.emit(f"{term}", run=False)
        return call.nothing()
    return term


def write_version(
    scope: Scope, name: str, given: Mapping[str, Term]
) -> tuple[str, Form | None]:
    """Translate a function for these arguments. Return its name and result's form."""
    function = scope.functions[name]
    if function.is_running:
        raise Untranslatable(f"There is no rule for {name} calling itself.")
    definition, form = _translate_definition(scope, function, given)
    text = layout.source_of([definition])
    if text not in function.versions:
        number = len(function.versions) + 1
        definition.name = scope.name_for(name if number == 1 else f"{name}_{number}")
        function.versions[text] = definition
        function.place.functions = list(function.versions.values())
    definition = function.versions[text]
    scope.run(layout.probing_source([definition]))
    if not function.is_local:
        scope.shared[definition.name] = scope.values.pop(definition.name)
    return definition.name, form


def _translate_definition(
    scope: Scope, function: ScriptFunction, given: Mapping[str, Term]
) -> tuple[ast.FunctionDef, Form | None]:
    node = function.node
    outer = scope.frame, scope.masks
    saved = scope.snapshot(scope.forms)
    scope.frame = Frame(in_function=True)
    scope.masks = []
    function.is_running = True
    body: list[ast.stmt] = []
    try:
        with scope.writing(body):
            _declare_outer_names(scope, function)
            parameters = _bind_parameters(scope, node, given)
            execute(scope, node.body, "return")
        form = scope.frame.returned
    finally:
        function.is_running = False
        scope.frame, scope.masks = outer
        scope.restore(saved)
    definition = ast.parse(f"def function({', '.join(parameters)}): pass").body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.body = body
    return definition, form


def _declare_outer_names(scope: Scope, function: ScriptFunction) -> None:
    calls = calls_in(function.node.body)
    names = {root_of(call.nodes[0]) for call in calls if call.function == "<<-"}
    scope.frame.outer_names = names
    if names:
        word = "nonlocal" if function.is_local else "global"
        scope.emit(f"{word} {', '.join(sorted(map(scope.name_for, names)))}", run=False)


def _bind_parameters(
    scope: Scope, node: Function, given: Mapping[str, Term]
) -> list[str]:
    """Define the parameters as variables. Return them as the signature has them."""
    for name, term in given.items():
        scope.define(name, term.value, term.form)
    signature: list[str] = []
    for name, default in node.parameters:
        python = scope.name_for(name)
        is_simple = isinstance(default, Constant) or name_of(default) in ("T", "F")
        if name == "...":
            continue
        if is_simple:
            term = evaluate(scope, default)
            signature.append(f"{python}={term.code}")
            if name not in given:
                scope.define(name, term.value, term.form)
        elif name in given and not any("=" in one for one in signature):
            signature.append(python)
        else:
            signature.append(f"{python}=None")
            if name not in given and not is_empty(default):
                scope.define(name, None, Form())
                fill = apply("<-", Symbol(name), default)
                execute(scope, apply("if", apply("is.null", Symbol(name)), fill))
            elif name not in given:
                scope.forget(name)
    changed = assigned_in(node.body) & set(given)
    for name in sorted(
        changed & (scope.script.changed_cells | scope.script.changed_columns)
    ):
        execute(scope, apply("<-", Symbol(name), Symbol(name)))  # This makes a copy.
    return signature


def as_function(node: Node) -> Node:
    """Read purrr's ``~ .x + 1`` as a function. Return anything else as it is."""
    if function_of(node) != "~" or len(nodes_of(node)) != 1:
        return node
    body = nodes_of(node)[0]
    uses_dot = any(isinstance(x, Symbol) and x.name == "." for x in walk(body))
    return Function((Argument("." if uses_dot else ".x", Symbol("")),), body)


def parameter_name(node: Node, otherwise: str) -> str:
    """Return what a function calls its first parameter, if it is written out here."""
    function = as_function(node)
    if isinstance(function, Function) and function.parameters:
        return function.parameters[0].name.strip(".") or otherwise
    return otherwise


def prepare_function(scope: Scope, node: Node) -> Node:
    """Give a name to an anonymous function that is more than one expression."""
    function = as_function(node)
    if not isinstance(function, Function):
        return function
    body = function.body
    while function_of(body) in ("{", "return") and len(nodes_of(body)) == 1:
        body = nodes_of(body)[0]
    if not any(call.function in {*_STATEMENTS, "{"} for call in calls_in(body)):
        return replace(function, body=body)
    name = f"compute_line_{function.line or scope.script.line}"
    declare(scope, name, function)
    return Symbol(name)


def call_function(
    scope: Scope, function: Node, terms: Sequence[Term], more: Sequence[Argument] = ()
) -> Term:
    """Translate a call of a function that was passed as an argument."""
    arguments = (*(Argument("", node_for(term)) for term in terms), *more)
    if isinstance(function, Function):
        formals = [name for name, _ in function.parameters]
        matched, rest = match_arguments(arguments, formals)
        if rest:
            raise Untranslatable("There is no rule for dots in an anonymous function.")
        nodes = {x: y for x, y in function.parameters if not is_empty(y)} | matched
        with scope.masked({name: evaluate(scope, x) for name, x in nodes.items()}):
            return evaluate(scope, function.body)
    if function_of(function) == "::":
        package, name = map(name_of, nodes_of(function))
        return evaluate(scope, Apply(name, arguments, package))
    return evaluate(scope, Apply(name_of(function), arguments))
