"""A result written out in full, as text, HTML, LaTeX or tables."""

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.io import latex
from pyvarbridge.models.base.result import Result

_HEADINGS = {
    "estimate": "Estimate",
    "std_error": "Std. error",
    "tvalue": "t value",
    "pvalue": "p-value",
    "statistic": "Statistic",
}
# A longer table could not break across pages.
_ROWS_ON_A_PAGE = 40


@dataclass(frozen=True, eq=False)
class Block:
    """A table under its title, and lines of text after it."""

    title: str
    table: pd.DataFrame
    after: Sequence[str] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Summary(Result):
    """What R's ``summary()`` prints. `tables` holds each table by its title."""

    heading: tuple[str, ...]
    _blocks: Sequence[Block]
    _main: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {block.title: block.table.copy() for block in self._blocks}

    def to_frame(self) -> pd.DataFrame:
        """Return the main table at full precision: the coefficients, or the tests."""
        return self._main.copy()

    def to_html(self) -> str:
        """Return a fragment of HTML, with no styles."""
        parts = [f"<p>{'<br>'.join(map(html.escape, self.heading))}</p>"]
        for block, cells in self._written():
            parts += [f"<h4>{html.escape(block.title)}</h4>", cells.to_html(border=0)]
            parts += [f"<p>{html.escape(line)}</p>" for line in block.after]
        return "\n".join(parts)

    def to_latex(self) -> str:
        """Return a fragment for the body of a document. It needs no package."""

        def paragraphs(lines: Sequence[str]) -> list[str]:
            return [f"\\noindent {latex.escaped(line)}\\par" for line in lines]

        parts = paragraphs(self.heading)
        for block, cells in self._written():
            title = f"\\textbf{{{latex.escaped(block.title)}}}"
            parts.append(f"\\medskip\\noindent {title}\\par\\nopagebreak")
            for part in _pages(cells):
                rows = [[label, *row] for label, row in zip(part.index, part.values)]
                table = latex.tabular([part.index.name or "", *part.columns], rows, 1)
                parts.append(f"\\noindent{table}\\par\\smallskip")
            parts += paragraphs(block.after)
        return "\n".join(parts) + "\n"

    def _written(self) -> Iterator[tuple[Block, pd.DataFrame]]:
        for block in self._blocks:
            table = block.table
            cells = [[digits(x) for x in row] for row in table.to_numpy(dtype=object)]
            named = set(table.columns) & {"estimate", "statistic"}
            header = [
                _HEADINGS.get(c, c) if named else c for c in map(str, table.columns)
            ]
            rows = pd.Index(list(map(str, table.index)), name=table.index.name)
            yield block, pd.DataFrame(cells, rows, header)

    def _contents(self) -> Mapping[str, Any]:
        return {"heading": self.heading, "tables": self.tables}

    def _headline(self) -> str:
        parts = ["\n".join(self.heading)]
        for block, cells in self._written():
            parts.append("\n".join([block.title, cells.to_string(), *block.after]))
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.to_html()}</div>'


def digits(value: Any) -> str:
    """Six significant digits, and nothing for NaN."""
    if isinstance(value, str):
        return value
    return "" if np.isnan(value) else f"{value + 0.0:.6g}"


def _pages(cells: pd.DataFrame, most_columns: int = 4) -> Iterator[pd.DataFrame]:
    for left in range(0, cells.shape[1], most_columns):
        for top in range(0, len(cells), _ROWS_ON_A_PAGE):
            yield cells.iloc[top : top + _ROWS_ON_A_PAGE, left : left + most_columns]
