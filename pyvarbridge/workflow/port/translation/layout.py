"""Lay out Python source within 88 columns, much as black would."""

import ast
import io
import textwrap
import tokenize
from collections.abc import Iterator, Sequence

WIDTH = 88
_STEP = "    "


class Comment(ast.stmt):
    """A comment, which stands among the statements of a block."""

    text = ""


class Definitions(ast.stmt):
    """The place of a function, which is translated only once it is called."""

    name = ""
    functions: Sequence[ast.FunctionDef] = ()


class Printing(ast.Expr):
    """A call of print. While it is checked, its `probe` runs in its place."""

    probe: ast.expr | None = None


def comment(text: str) -> Comment:
    node = Comment()
    node.text = text
    return node


def comment_lines(text: str, margin: str = "") -> list[str]:
    """A user's text stays a comment, whatever is in it."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    start = margin + ("#" if plain.startswith("#") else "# ")
    lines = textwrap.wrap(
        plain, WIDTH, initial_indent=start, subsequent_indent=f"{margin}# "
    )
    return lines or [f"{margin}#"]


def does_something(block: Sequence[ast.stmt]) -> bool:
    return any(
        node.functions
        if isinstance(node, Definitions)
        else not isinstance(node, Comment)
        for node in block
    )


def block_lines(block: Sequence[ast.stmt], margin: str = "") -> list[str]:
    return [line for node in block for line in _statement_lines(node, margin)]


def source_of(block: Sequence[ast.stmt]) -> str:
    return "\n".join(block_lines(block))


def probing_source(block: Sequence[ast.stmt]) -> str:
    """Return the code with each print's probe, which hands its values to the check."""
    prints = [(node, node.value) for node in _prints_in(block)]
    for node, _ in prints:
        node.value = node.probe or ast.Constant(None)
    source = source_of(block)
    for node, shown in prints:
        node.value = shown
    return source


def _prints_in(block: Sequence[ast.stmt]) -> Iterator[Printing]:
    for node in block:
        if isinstance(node, Printing):
            yield node
        for inner in ("body", "orelse", "functions"):
            yield from _prints_in(getattr(node, inner, ()))


def _suite(head: str, block: Sequence[ast.stmt], margin: str) -> list[str]:
    body = block_lines(block, margin + _STEP)
    if not does_something(block):
        body.append(f"{margin}{_STEP}pass")
    return [*f"{margin}{head}:".split("\n"), *body]


def _statement_lines(node: ast.stmt, margin: str) -> list[str]:
    def after(head: str, value: ast.expr) -> str:
        return head + _wrapped(value, margin, len(margin + head))

    if isinstance(node, Comment):
        return comment_lines(node.text, margin)
    if isinstance(node, Definitions):
        unused = comment(f"The function {node.name} is not used by the translation.")
        return block_lines(node.functions, margin) or block_lines([unused], margin)
    if isinstance(node, ast.FunctionDef):
        space = [""] if margin else ["", ""]
        head = f"def {node.name}({flat(node.args)})"
        return [*space, *_suite(head, node.body, margin), *space]
    if isinstance(node, ast.For):
        return _suite(
            after(f"for {flat(node.target)} in ", node.iter), node.body, margin
        )
    if isinstance(node, ast.While):
        return _suite(after("while ", node.test), node.body, margin)
    if isinstance(node, ast.If):
        lines = _suite(after("if ", node.test), node.body, margin)
        if len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If):
            first, *rest = _statement_lines(node.orelse[0], margin)
            return [*lines, f"{margin}el{first.lstrip()}", *rest]
        return lines + (_suite("else", node.orelse, margin) if node.orelse else [])
    if isinstance(node, ast.Assign):
        text = after(f"{flat(node.targets[0])} = ", node.value)
    elif isinstance(node, ast.Return) and node.value:
        text = after("return ", node.value)
    elif isinstance(node, ast.Raise) and node.exc:
        text = after("raise ", node.exc)
    elif isinstance(node, ast.Expr):
        text = after("", node.value)
    else:
        text = flat(node)
    return (margin + text).split("\n")


def flat(node: ast.AST) -> str:
    """Return code on one line, with double quotes."""
    text = ast.unparse(node)
    if "'" not in text or "\n" in text:
        return text
    for token in list(tokenize.generate_tokens(io.StringIO(f"({text})").readline)):
        prefix, _, inner = token.string[:-1].partition("'")
        is_plain = prefix in ("", "f") and not set(inner) & set("'\"")
        if token.type == tokenize.STRING and is_plain:
            start = token.start[1] - 1
            end = token.end[1] - 1
            text = f'{text[:start]}{prefix}"{inner}"{text[end:]}'
    return text


def _wrapped(node: ast.expr, margin: str, used: int) -> str:
    """Lay out a whole value. A chain of methods or of operators gets brackets."""
    text = flat(node)
    if used + len(text) < WIDTH:
        return text
    inner = margin + _STEP
    pieces = _operands(node, inner) or _chain(node, inner)
    if len(pieces) < 2:
        return _broken(node, margin, used)
    if len(inner + text) <= WIDTH:
        pieces = [text]
    return "(" + "".join(f"\n{inner}{piece}" for piece in pieces) + f"\n{margin})"


def _operands(node: ast.expr, margin: str) -> list[str]:
    """Split ``a + b`` before each of its outermost operators."""
    if not isinstance(node, (ast.BinOp, ast.Compare)):
        return []
    second = node.right if isinstance(node, ast.BinOp) else node.comparators[0]
    text = flat(node)
    left = flat(node.left)
    if text.startswith(f"{left} "):
        first = _operands(node.left, margin) if len(margin + left) > WIDTH else []
        first = first or [_broken(node.left, margin, len(margin))]
    else:
        left = f"({left})"
        first = [left]
    sign, _, right = text[len(left) + 1 :].partition(" ")
    if right == flat(second):
        right = _broken(second, margin, len(margin + sign) + 1)
    return [*first, f"{sign} {right}"]


def _chain(node: ast.expr, margin: str) -> list[str]:
    """Split ``a.b().c().d()`` before each method, if there are at least three calls."""
    steps = []
    while isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        owner = node.func.value
        if isinstance(owner, (ast.Name, ast.BinOp, ast.UnaryOp, ast.Compare)):
            break
        step = ast.Call(ast.Name(f".{node.func.attr}"), node.args, node.keywords)
        steps.append(_broken(step, margin, len(margin)))
        node = owner
    if len(steps) < 2 or not isinstance(node, (ast.Call, ast.Subscript, ast.Attribute)):
        return []
    return [_broken(node, margin, len(margin)), *reversed(steps)]


def _broken(node: ast.AST, margin: str, used: int) -> str:
    """Break code inside its own brackets. `used` columns are already taken."""
    text = flat(node)
    if used + len(text) < WIDTH:
        return text
    inner = margin + _STEP
    if isinstance(node, ast.Call):
        head = _broken(node.func, margin, used)
        rest = text[len(flat(node.func)) :]
        items = [*node.args, *node.keywords]
        if not items and "\n" not in head and isinstance(node.func, ast.Attribute):
            owner = _broken(node.func.value, margin, WIDTH)
            if text.startswith(flat(node.func.value)):
                return f"{owner}.{node.func.attr}()"
        if not items or "\n" in head and len(head.rpartition("\n")[2] + rest) < WIDTH:
            return head + rest
        return f"{head}({_items(items, margin)})"
    if isinstance(node, ast.Dict):
        lines = ["{"]
        for key, value in zip(node.keys, node.values):
            head = f"{inner}{flat(key)}: " if key else f"{inner}**"
            lines.append(f"{head}{_wrapped(value, inner, len(head))},")
        return "\n".join([*lines, f"{margin}}}"])
    if isinstance(node, ast.List):
        return f"[{_items(node.elts, margin)}]"
    if isinstance(node, (ast.ListComp, ast.DictComp)):
        loop = flat(node.generators[0]).strip()
        element = text[1 : -len(loop) - 2]
        if isinstance(node, ast.ListComp) and element == flat(node.elt):
            element = _broken(node.elt, inner, len(inner))
        elif isinstance(node, ast.DictComp):
            head = f"{flat(node.key)}: "
            element = head + _wrapped(node.value, inner, len(inner + head))
        return f"{text[0]}\n{inner}{element}\n{inner}{loop}\n{margin}{text[-1]}"
    if isinstance(node, ast.Lambda):
        head = text[: -len(flat(node.body))]
        return head + _wrapped(node.body, margin, used + len(head))
    if isinstance(node, (ast.Attribute, ast.Subscript, ast.Starred, ast.keyword)):
        part = flat(node.value)
        start = text.rfind(part) if isinstance(node, ast.keyword) else text.find(part)
        rest = text[start + len(part) :]
        is_short = used + start + len(part) < WIDTH
        if isinstance(node, ast.Subscript) and is_short and start == 0:
            return f"{part}[\n{inner}{rest[1:-1]}\n{margin}]"
        return text[:start] + _broken(node.value, margin, used + start) + rest
    if isinstance(node, ast.UnaryOp) and text.endswith(flat(node.operand)):
        sign = text[: -len(flat(node.operand))]
        return sign + _broken(node.operand, margin, used + len(sign))
    if isinstance(node, (ast.BinOp, ast.Compare)):
        return _wrapped(node, margin, used)
    return text


def _items(items: Sequence[ast.AST], margin: str) -> str:
    inner = margin + _STEP
    together = ", ".join(map(flat, items))
    if len(inner + together) < WIDTH:
        return f"\n{inner}{together}\n{margin}"
    comma = "," if len(items) > 1 else ""
    lines = (f"\n{inner}{_broken(item, inner, len(inner))}{comma}" for item in items)
    return f"{''.join(lines)}\n{margin}"
