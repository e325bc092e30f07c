"""A caution with its remedy, and the rule that keeps the remedies from clashing."""

import shlex
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

_WAIT = "Look at this again after the change that is advised above."


@dataclass(frozen=True)
class Remedy:
    """Advice on one `option`. The `text` ends with the option, ready to be copied.

    A remedy that `respecifies` the model, as another transform does, changes every test
    that follows. One that is `about_the_model` is then out of date.
    """

    option: str
    text: str
    respecifies: bool = False
    about_the_model: bool = True


@dataclass(frozen=True)
class Caution:
    """A `finding` in whole sentences. It has a `remedy` if an option helps."""

    finding: str
    remedy: Remedy | None = None

    @property
    def text(self) -> str:
        """The finding, followed by the remedy."""
        if self.remedy is None:
            return self.finding
        return f"{self.finding} {self.remedy.text}"


def reconcile(cautions: Iterable[Caution]) -> list[str]:
    """Return the cautions' texts, with at most one piece of advice for each option.

    The cautions come with the most basic fault first. A later one keeps its finding,
    but loses a remedy that an earlier one has made doubtful.
    """
    texts = []
    advised: set[str] = set()
    respecified = False
    for caution in cautions:
        remedy = caution.remedy
        if remedy is None:
            texts.append(caution.finding)
        elif remedy.option in advised or (respecified and remedy.about_the_model):
            texts.append(f"{caution.finding} {_WAIT}")
        else:
            texts.append(caution.text)
            advised.add(remedy.option)
            respecified = respecified or remedy.respecifies
    return texts


def pvalue_words(pvalue: float) -> str:
    """Write a p-value for the inside of a sentence."""
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"


def columns_flag(names: Sequence[Hashable]) -> str:
    """Return the option that selects these series, ready for a shell."""
    cells = [f'"{name}"' if "," in str(name) else str(name) for name in names]
    return f"--columns {shlex.quote(','.join(cells))}"
