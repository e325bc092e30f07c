"""The options of a mixed-frequency model, in a form that JSON can hold."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TransformOption
from pyvarbridge.core.options import (
    AGGREGATIONS,
    Aggregation,
    TransformWord,
    check_choice,
)
from pyvarbridge.core.text import quoted
from pyvarbridge.models.unitroot.transform_option import checked_words

#: One word for all the slower series, a word for each name, or text such as "a=sum".
AggregationOption: TypeAlias = Aggregation | str | Mapping[str, Aggregation]

_THE_REST = "*"


@dataclass(frozen=True)
class MixedOptions:
    """What the user chose. In a dict, the key ``"*"`` stands for the other series."""

    target: str | None = None
    aggregation: dict[str, Aggregation] = field(default_factory=dict)
    transform: dict[str, TransformWord] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        target: Hashable | None = None,
        aggregation: AggregationOption = "mean",
        transform: TransformOption = "auto",
    ) -> "MixedOptions":
        """Return the options, from the forms in which a user may give them."""
        if isinstance(target, list):
            raise DataError(f"target must be the name of one series, not {target!r}.")
        words = checked_words(transform)
        return cls(
            target=None if target is None else str(target),
            aggregation=_checked_aggregation(aggregation),
            transform={str(name): word for name, word in words.items()},
        )

    def check_names(self, names: Sequence[Hashable]) -> None:
        """Refuse a target or an aggregation that names none of the series."""
        known = [str(name) for name in names]
        if self.target is not None and self.target not in known:
            raise DataError(
                f"There is no series {self.target!r} with values. Choose the target "
                f"from {quoted(known)}."
            )
        unknown = [name for name in self.aggregation if name not in (*known, _THE_REST)]
        if unknown:
            raise DataError(
                f"aggregation names {quoted(unknown)}, and the series are "
                f"{quoted(known)}. Correct the name."
            )

    def aggregation_of(self, name: Hashable) -> Aggregation:
        """Return how a period of this series is made from the table's rows."""
        default = self.aggregation.get(_THE_REST, "mean")
        return self.aggregation.get(str(name), default)


def _checked_aggregation(given: AggregationOption) -> dict[str, Aggregation]:
    words: dict[str, str] = {}
    if isinstance(given, Mapping):
        words = {str(name): word for name, word in given.items()}
    elif isinstance(given, str) and "=" in given:
        for pair in given.split(","):
            name, _, word = pair.rpartition("=")
            words[name.strip() or _THE_REST] = word.strip()
    else:
        words[_THE_REST] = given
    return {
        name: check_choice("aggregation", word, AGGREGATIONS)
        for name, word in words.items()
    }
