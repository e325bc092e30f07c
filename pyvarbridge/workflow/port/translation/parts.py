"""The parts of a model, as ``$`` and ``@`` take them from Python's own result.

The same table serves the check: a model agrees with R's if all its parts here do.
"""

from collections.abc import Callable
from dataclasses import dataclass

from pyvarbridge.workflow.port.translation.scope import Scope
from pyvarbridge.workflow.port.translation.terms import Form, Term, Untranslatable


@dataclass(frozen=True)
class Part:
    """`code` has ``{x}`` for the model, or is a function of it.

    A `random` part is drawn, so only its shape is compared. Of a `leading` one, R has
    more columns than Python, and of a `trailing` one more rows. Among `roots`, those
    near zero are known to few digits. A part that is `inexact` has that tolerance.
    One that is not `compared` has no single right value, or is checked in another way.
    One that is compared `where_known` may be all NA or zero in R.
    """

    code: str | Callable[[Term], str]
    form: str | Form = ""
    random: bool = False
    leading: bool = False
    trailing: bool = False
    roots: bool = False
    inexact: float = 0.0
    compared: bool = True
    where_known: bool = False


PARTS: dict[str, dict[str, Part]] = {}
#: What is printed for a model, if that is not the result itself.
PRINTED: dict[str, str | Callable[[Term], str]] = {}


def register(
    kinds: str, parts: dict[str, str | Part], shown: str | Callable[[Term], str] = "{x}"
) -> None:
    for kind in kinds.split():
        known = PARTS.setdefault(kind, {})
        known |= {k: Part(x) if isinstance(x, str) else x for k, x in parts.items()}
        PRINTED[kind] = shown


def filled(code: str | Callable[[Term], str], model: Term) -> str:
    return code.replace("{x}", model.key) if isinstance(code, str) else code(model)


def take_part(scope: Scope, model: Term, name: str) -> Term:
    """Return a part. As in R, the beginning of its name will do."""
    known = PARTS.get(model.kind, {})
    names = [name] if name in known else [x for x in known if x.startswith(name)]
    if len(names) != 1:
        raise Untranslatable(f"There is no rule for the part {name} of a {model.kind}.")
    part = known[names[0]]
    scope.findings.random |= part.random
    scope.findings.roots |= part.roots
    scope.findings.loosen(part.inexact)
    form = part.form
    if isinstance(form, str):
        form = Form(form, model.form.traits if form in PARTS else {})
    return scope.term(filled(part.code, model), form)
