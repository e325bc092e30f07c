"""The `transform` option: its words, and the series that each belongs to."""

import re
import shlex
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import check_choice
from pyvarbridge.core.text import quoted
from pyvarbridge.core.transforms import Transform

AUTO, FILE, THE_REST = "auto", "file", "*"
_BY_WORD = {
    one.word: one
    for one in (Transform(log, diff) for diff in range(3) for log in (False, True))
}
_WORDS = (*_BY_WORD, AUTO, FILE)
# A name may hold commas, so a pair ends only at the comma after its word.
_PAIR = re.compile(r"\s*(.+?)\s*=\s*([\w-]*)\s*(?:,|$)", re.S)


def checked_words(given: Any) -> dict[Hashable, str]:
    """Return a word for each name, from one word, a mapping or ``a=log,b=diff``."""
    if isinstance(given, str):
        text = given.strip().removesuffix(".")
        pairs = _PAIR.findall(text) if "=" in text else [(THE_REST, text)]
        if "=" in text and _PAIR.sub("", text):
            raise DataError(
                f"Cannot read {_PAIR.sub('', text)!r} in transform. Write each series "
                "as NAME=WORD, and the rest as *=WORD."
            )
        pairs = [(re.sub(r'^"(.*)"$', r"\1", name), word) for name, word in pairs]
        if len(dict(pairs)) < len(pairs):
            raise DataError("transform names a series twice. Keep one of the two.")
        given = dict(pairs)
    if not isinstance(given, (Mapping, pd.Series)):
        raise DataError(
            "transform must be one word for all the series, or a dict such as "
            f"{{'gdp': 'log-diff', 'rate': 'none'}}, not {given!r}."
        )
    return {
        name: check_choice("A transform", word, _WORDS) for name, word in given.items()
    }


def for_each_series(
    words: Mapping[Hashable, str],
    names: Sequence[Hashable],
    exog_names: Sequence[Hashable],
    from_file: Mapping[str, str],
) -> list[Transform | None]:
    """Return each series' transform, and None where it is to be chosen."""
    own, known = {str(k): word for k, word in words.items()}, [str(n) for n in names]
    unknown = [name for name in own if name not in (*known, THE_REST)]
    if set(unknown) & set(map(str, exog_names)):
        raise DataError(
            f"transform names {quoted(unknown)}, but exogenous series are used as they "
            "are given. Transform them in the table."
        )
    if unknown:
        raise DataError(
            f"transform names {quoted(unknown)}, and the series are {quoted(names)}. "
            "Correct the name."
        )
    rest = "none" if THE_REST in known else own.get(THE_REST, "none")
    chosen = {name: own.get(name, rest) for name in known}
    for name in (name for name in known if chosen[name] == FILE):
        chosen[name] = from_file.get(name, FILE)
        if chosen[name] not in _BY_WORD:
            why = (
                f"asks for {chosen[name]}"
                if name in from_file
                else "gives no transform"
            )
            rest = "*=file" if from_file else "*=auto"
            flag = shlex.quote(f"{name}=diff,{rest}")
            raise DataError(
                f"For {name!r} the file {why}, so transform='file' cannot serve. Only "
                "FRED-MD and FRED-QD carry transforms. Name one: give --transform "
                f"{flag} for instance."
            )
    return [_BY_WORD.get(word) for word in chosen.values()]


def transform_text(transform: Transform, names: Sequence[Hashable]) -> str:
    pairs = [f"{name}={word}" for name, word in transform.words(names).items()]
    return ",".join(pairs) if transform.mixed else transform.word


def as_flag(transform: Transform, names: Sequence[Hashable]) -> str:
    """The option that asks for `transform`, ready for a shell."""
    words = transform_text(transform, names)
    return f"--transform{'=' if words[0] == '-' else ' '}{shlex.quote(words)}"
