"""A report's content, apart from its format. All text in it is plain text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, TypeAlias

from pyvarbridge.plots.panel import Card

#: How a paragraph is boxed, or a cell stressed. The words must say it too.
Tone: TypeAlias = Literal["", "good", "checked", "warn", "bad", "marked"]


@dataclass(frozen=True)
class Paragraph:
    """Text, which stands in a box if it has a `tone`."""

    kind: ClassVar[str] = "paragraph"
    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Cell:
    """`detail` is a smaller second line. The tone "marked" is bold."""

    text: str
    detail: str = ""
    tone: Tone = ""
    link: str = ""


Row: TypeAlias = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    """The first cell of a row is its heading. Columns in `words` hold no numbers."""

    kind: ClassVar[str] = "table"
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    words: Sequence[int] = ()

    @property
    def cells(self) -> list[list[Cell]]:
        return [
            [cell if isinstance(cell, Cell) else Cell(cell) for cell in row]
            for row in self.rows
        ]

    def split(self, most: int = 6) -> list["Table"]:
        """Cut a wide table into even parts of at most `most` columns of numbers."""
        count = len(self.header) - 1
        parts = math.ceil(count / most)
        width = math.ceil(count / parts)
        return [
            Table(
                self.caption if start == 1 else "Continued.",
                [self.header[0], *self.header[start : start + width]],
                [[row[0], *row[start : start + width]] for row in self.rows],
            )
            for start in range(1, count + 1, width)
        ]


@dataclass(frozen=True)
class Figures:
    """`name` begins the file name of each figure; no user text goes into one.

    The cards of a `grid` stand in one row wherever the page is wide enough.
    """

    kind: ClassVar[str] = "figures"
    name: str
    cards: Sequence[Card]
    grid: bool = False


@dataclass(frozen=True)
class Line:
    """Lines of R from `number` on, with the verdicts on the first and its Python."""

    number: int
    r: Sequence[str]
    verdicts: Sequence[Cell]
    python: str


@dataclass(frozen=True)
class Listing:
    kind: ClassVar[str] = "listing"
    lines: Sequence[Line]


Block = Paragraph | Bullets | Table | Figures | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = field(default_factory=list)
