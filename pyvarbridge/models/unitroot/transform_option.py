"""The `transform` option: its words, and the series that each belongs to."""

import re
import shlex
from collections.abc import Hashable, Mapping, Sequence
from typing import get_args

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TransformOption
from pyvarbridge.core.options import TransformWord, check_choice
from pyvarbridge.core.text import quoted
from pyvarbridge.core.transforms import Transform

# This stands for every series that is not named.
_THE_REST = "*"
_BY_WORD: dict[str, Transform] = {
    "none": Transform(log=False, diff=0),
    "log": Transform(log=True, diff=0),
    "diff": Transform(log=False, diff=1),
    "log-diff": Transform(log=True, diff=1),
    "diff2": Transform(log=False, diff=2),
    "log-diff2": Transform(log=True, diff=2),
}
_WORDS: tuple[TransformWord, ...] = get_args(TransformWord)
# A name may hold commas, so a pair ends only at the comma after its word.
_PAIR = re.compile(r"\s*(.+?)\s*=\s*([\w-]*)\s*(?:,|$)", re.S)


def checked_words(given: TransformOption) -> dict[Hashable, TransformWord]:
    """Return a word for each name, from one word, a mapping or ``a=log,b=diff``."""
    words = _read_text(given) if isinstance(given, str) else given
    if not isinstance(words, (Mapping, pd.Series)):
        raise DataError(
            "transform must be one word for all the series, or a dict such as "
            f"{{'gdp': 'log-diff', 'rate': 'none'}}, not {given!r}."
        )
    return {
        name: check_choice("A transform", word, _WORDS) for name, word in words.items()
    }


def _read_text(given: str) -> dict[str, str]:
    """Read one word, or pairs such as ``a=log,b=diff``."""
    # The text may have been copied from the end of a sentence of advice.
    text = given.strip().removesuffix(".")
    if "=" not in text:
        return {_THE_REST: text}
    unread = _PAIR.sub("", text)
    if unread:
        raise DataError(
            f"Cannot read {unread!r} in transform. Write each series as NAME=WORD, and "
            "the rest as *=WORD."
        )
    words = {}
    for written, word in _PAIR.findall(text):
        name = re.sub(r'^"(.*)"$', r"\1", written)
        if name in words:
            raise DataError("transform names a series twice. Keep one of the two.")
        words[name] = word
    return words


def for_each_series(
    words: Mapping[Hashable, TransformWord],
    names: Sequence[Hashable],
    exog_names: Sequence[Hashable],
    from_file: Mapping[str, str],
) -> list[Transform | None]:
    """Return each series' transform, and None where it is to be chosen."""
    given = {str(name): word for name, word in words.items()}
    known = [str(name) for name in names]
    unknown = [name for name in given if name not in (*known, _THE_REST)]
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
    # If a series is itself called "*", the word is for that series alone.
    default = "none" if _THE_REST in known else given.get(_THE_REST, "none")
    transforms: list[Transform | None] = []
    for name in known:
        word = given.get(name, default)
        if word == "auto":
            transforms.append(None)
        elif word == "file":
            transforms.append(_transform_from_file(name, from_file))
        else:
            transforms.append(_BY_WORD[word])
    return transforms


def _transform_from_file(name: str, from_file: Mapping[str, str]) -> Transform:
    """Return the transform that a FRED-MD or FRED-QD file gives for a series."""
    word = from_file.get(name)
    if word in _BY_WORD:
        return _BY_WORD[word]
    problem = "gives no transform" if word is None else f"asks for {word}"
    rest = "*=file" if from_file else "*=auto"
    flag = shlex.quote(f"{name}=diff,{rest}")
    raise DataError(
        f"For {name!r} the file {problem}, so transform='file' cannot serve. Only "
        "FRED-MD and FRED-QD carry transforms. Name one: give --transform "
        f"{flag} for instance."
    )


def transform_text(transform: Transform, names: Sequence[Hashable]) -> str:
    """Write `transform` as the text that `checked_words` reads."""
    if not transform.mixed:
        return transform.word
    return ",".join(f"{name}={word}" for name, word in transform.words(names).items())


def as_flag(transform: Transform, names: Sequence[Hashable]) -> str:
    """Return the option that asks for `transform`, ready for a shell."""
    words = transform_text(transform, names)
    # A value that begins with a dash would be taken for another option.
    separator = "=" if words.startswith("-") else " "
    return f"--transform{separator}{shlex.quote(words)}"
