"""Lay out Python source within 88 columns, much as black would."""

import ast
import io
import textwrap
import tokenize

WIDTH = 88


def statement(node: ast.stmt, indent: int = 0) -> list[str]:
    margin = " " * indent
    if isinstance(node, ast.FunctionDef):
        body = [line for one in node.body for line in statement(one, indent + 4)]
        return [f"{margin}def {node.name}({ast.unparse(node.args)}):", *body]
    assert isinstance(node, (ast.Assign, ast.Return, ast.Expr)) and node.value
    head = "return " if isinstance(node, ast.Return) else ""
    if isinstance(node, ast.Assign):
        head = f"{flat(node.targets[0])} = "
    return (margin + head + _broken(node.value, indent, indent + len(head))).split("\n")


def comment(text: str, indent: int = 0) -> list[str]:
    """A user's text stays a comment, whatever is in it."""
    plain = "".join(one if one.isprintable() else " " for one in text)
    margin = " " * indent + "# "
    return textwrap.wrap(plain, WIDTH, initial_indent=margin, subsequent_indent=margin)


def flat(node: ast.AST) -> str:
    """On one line, with double quotes."""
    text = ast.unparse(node)
    for token in list(tokenize.generate_tokens(io.StringIO(text).readline)):
        if token.type == tokenize.STRING and not set(token.string[1:-1]) & set("'\""):
            start, end = token.start[1], token.end[1]
            text = f'{text[:start]}"{token.string[1:-1]}"{text[end:]}'
    return text


def _broken(node: ast.AST, indent: int, used: int) -> str:
    """`used` columns of the first line are taken."""
    text = flat(node)
    if used + len(text) < WIDTH:
        return text
    if isinstance(node, ast.Call):
        head, items = _broken(node.func, indent, used), [*node.args, *node.keywords]
        rest = text[len(flat(node.func)) :]
        if "\n" in head and len(head.rpartition("\n")[2] + rest) < WIDTH or not items:
            return head + rest
        return f"{head}({_items(items, indent)})"
    if isinstance(node, ast.Dict):
        margin = "\n" + " " * (indent + 4)
        pairs = (
            f"{margin}{flat(k)}: {flat(v)},"
            for k, v in zip(node.keys, node.values)
            if k
        )
        return f"{{{''.join(pairs)}\n{' ' * indent}}}"
    if isinstance(node, (ast.List, ast.Tuple)):
        return text[0] + _items(list(node.elts), indent, text[0] == "(") + text[-1]
    if isinstance(node, (ast.Attribute, ast.Subscript, ast.Starred, ast.keyword)):
        inner = flat(node.value)
        start = (
            text.rindex(inner) if isinstance(node, ast.keyword) else text.index(inner)
        )
        middle = _broken(node.value, indent, used + start)
        return text[:start] + middle + text[start + len(inner) :]
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        terms = _terms(node)
        if " + ".join(map(flat, terms)) == text:
            margin = "\n" + " " * (indent + 4)
            parts = (_broken(one, indent + 4, indent + 6) for one in terms)
            return f"({margin}{(margin + '+ ').join(parts)}\n{' ' * indent})"
    return text


def _terms(node: ast.expr) -> list[ast.expr]:
    adds = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add)
    return [*_terms(node.left), node.right] if adds else [node]  # type: ignore


def _items(items: list, indent: int, comma: bool = False) -> str:
    margin, together = "\n" + " " * (indent + 4), ", ".join(map(flat, items))
    if indent + 4 + len(together) < WIDTH and not comma:
        return f"{margin}{together}\n{' ' * indent}"
    lines = (f"{margin}{_broken(one, indent + 4, indent + 4)}," for one in items)
    return f"{''.join(lines)}\n{' ' * indent}"
