"""Small pieces of English for messages and reports."""

from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    """Return ``"1 row"`` or ``"2 rows"``."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def listed(items: Iterable[object], last: str = "and", most: int = 12) -> str:
    """Return ``"a, b and c"``, cut short after `most` items."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def quoted(items: Iterable[object], last: str = "and") -> str:
    """Return ``"'a', 'b' and 'c'"``."""
    return listed((repr(str(item)) for item in items), last)
