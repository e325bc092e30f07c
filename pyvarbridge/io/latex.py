"""Text and tables as LaTeX that any engine compiles, with no package."""

import re
import unicodedata
from collections.abc import Sequence

_SYMBOLS = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"${letter}$" for letter in "<>|"},
    # After a row's end, LaTeX takes [ and * for its own. The others form ligatures.
    **{letter: f"{{{letter}}}" for letter in "[]*!?"},
    **dict(
        zip(
            "ßøØåÅæÆœŒłŁı",
            (f"\\{x}{{}}" for x in "ss o O aa AA ae AE oe OE l L i".split()),
        )
    ),
    "\\": r"$\backslash$",
    "~": r"\~{}",
    "^": r"\^{}",
    '"': "''",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "’": "'",
    "‘": "`",
    "“": "``",
    "”": "''",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "±": r"$\pm$",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306", "`'^~=u"))
_ACCENTS |= dict(zip("\u0307\u0308\u030a\u030b\u030c\u0323\u0327", '."rHvdc'))
# TeX has no command for the Greek letters that look like Latin ones.
_GREEK = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"))
_NUMBER = re.compile(r"[-+<>]? ?\d[\d.,]*(e[-+]\d+)?")


def escaped(text: str) -> str:
    """A letter that plain LaTeX lacks is written as its code point, such as U+540D."""
    written = "".join(map(_letter, unicodedata.normalize("NFKC", text)))
    return re.sub(r"-(?=-)", "-{}", written) if "--" in text else written


def tabular(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> str:
    """The first `labels` columns are text, and stand to the left."""

    def line(cells: Sequence[str]) -> str:
        written = [_cell(cell, n >= labels) for n, cell in enumerate(cells)]
        return " & ".join(written) + r" \\"

    columns = "l" * labels + "r" * (len(header) - labels)
    lines = [r"\hline", line(header), r"\hline", *map(line, rows), r"\hline"]
    return "\n".join([f"\\begin{{tabular}}{{{columns}}}", *lines, r"\end{tabular}"])


def _cell(text: str, numeric: bool) -> str:
    if not (numeric and _NUMBER.fullmatch(text)):
        return escaped(text)
    digits, _, power = text.partition("e")
    return f"${digits}" + (f" \\times 10^{{{int(power)}}}$" if power else "$")


def _letter(letter: str) -> str:
    if letter in _SYMBOLS:
        return _SYMBOLS[letter]
    if letter.isascii() or not letter.isprintable():
        return letter if letter.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and base.isascii() and base.isalpha():
        for mark in (one for one in marks if one in _ACCENTS):
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    greek = re.fullmatch(
        r"GREEK (\w+) LETTER (?:FINAL )?(\w+)", unicodedata.name(base, "")
    )
    if greek and ("Α" <= base <= "Ω" or "α" <= base <= "ω"):
        name = greek[2].lower().replace("lamda", "lambda")
        command = name.capitalize() if greek[1] == "CAPITAL" else name
        return _GREEK.get(base, f"$\\{command}$")
    return f"{{[}}U+{ord(letter):04X}{{]}}"
