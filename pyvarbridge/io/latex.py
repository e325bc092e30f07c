"""Text and tables as LaTeX that any engine compiles, with no package."""

import re
import unicodedata
from collections.abc import Sequence

_SYMBOLS = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"${letter}$" for letter in "<>|"},
    # After a row's end, LaTeX takes [ and * for its own. The others form ligatures.
    **{letter: f"{{{letter}}}" for letter in "[]*!?"},
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "å": r"\aa{}",
    "Å": r"\AA{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "ı": r"\i{}",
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
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING CEDILLA}": "c",
}
# TeX has no command for the Greek letters that look like Latin ones.
_GREEK_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"))
_GREEK_NAME = re.compile(r"GREEK (?P<case>\w+) LETTER (?:FINAL )?(?P<name>\w+)")
_NUMBER = re.compile(r"[-+<>]? ?\d[\d.,]*(e[-+]\d+)?")


def escaped(text: str) -> str:
    """Return LaTeX that prints `text`.

    A letter that plain LaTeX lacks is written as its code point, such as U+540D.
    """
    written = "".join(map(_write_letter, unicodedata.normalize("NFKC", text)))
    # Hyphens that follow each other would be set as one dash.
    return re.sub(r"-(?=-)", "-{}", written) if "--" in text else written


def tabular(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> str:
    """Return a ``tabular``, with `labels` columns of text and then numbers."""

    def write_row(cells: Sequence[str]) -> str:
        written = [*map(escaped, cells[:labels]), *map(_write_number, cells[labels:])]
        return " & ".join(written) + r" \\"

    alignment = "l" * labels + "r" * (len(header) - labels)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        write_row(header),
        r"\hline",
        *map(write_row, rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _write_number(text: str) -> str:
    """Set a number as mathematics, and anything else as text."""
    if not _NUMBER.fullmatch(text):
        return escaped(text)
    digits, _, power = text.partition("e")
    if power:
        return rf"${digits} \times 10^{{{int(power)}}}$"
    return f"${digits}$"


def _write_letter(letter: str) -> str:
    """Return the LaTeX for one character."""
    if letter in _SYMBOLS:
        return _SYMBOLS[letter]
    if not letter.isprintable():
        return " "
    if letter.isascii():
        return letter
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and base.isascii() and base.isalpha():
        for mark in marks:
            if mark in _ACCENTS:
                base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    greek = _GREEK_NAME.fullmatch(unicodedata.name(base, ""))
    if greek and ("Α" <= base <= "Ω" or "α" <= base <= "ω"):
        name = greek["name"].lower().replace("lamda", "lambda")
        command = name.capitalize() if greek["case"] == "CAPITAL" else name
        return _GREEK_LOOKALIKES.get(base, f"$\\{command}$")
    return f"{{[}}U+{ord(letter):04X}{{]}}"
