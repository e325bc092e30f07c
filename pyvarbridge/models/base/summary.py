"""A result written out in full, as text, HTML, LaTeX or tables."""

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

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
    """A result written out in full, like the output of R's ``summary()``.

    It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    heading
        The lines of text above the tables.
    """

    heading: tuple[str, ...]
    _blocks: Sequence[Block]
    _main: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table by its title, at full precision."""
        return {block.title: block.table.copy() for block in self._blocks}

    def to_frame(self) -> pd.DataFrame:
        """Return the main table at full precision.

        Returns
        -------
        pandas.DataFrame
            The coefficients of a model, or the statistics of a test.
        """
        return self._main.copy()

    def to_html(self) -> str:
        """Write the summary as HTML.

        Returns
        -------
        str
            A fragment for the body of a page, with no styles.
        """
        parts = [f"<p>{'<br>'.join(map(html.escape, self.heading))}</p>"]
        for block, cells in self._written():
            parts += [f"<h4>{html.escape(block.title)}</h4>", cells.to_html(border=0)]
            parts += [f"<p>{html.escape(line)}</p>" for line in block.after]
        return "\n".join(parts)

    def to_latex(self) -> str:
        """Write the summary as LaTeX.

        Returns
        -------
        str
            A fragment for the body of a document. It needs no package.
        """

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
        """Yield each block with its table's cells and labels as text."""
        for block in self._blocks:
            table = block.table
            cells = [[digits(x) for x in row] for row in table.to_numpy(dtype=object)]
            header = [str(column) for column in table.columns]
            # In other tables the columns are the user's series, which keep their names.
            if set(table.columns) & {"estimate", "statistic"}:
                header = [_HEADINGS.get(column, column) for column in header]
            rows = pd.Index(list(map(str, table.index)), name=table.index.name)
            yield block, pd.DataFrame(cells, rows, header)

    def _contents(self) -> Mapping[str, object]:
        return {"heading": self.heading, "tables": self.tables}

    def _headline(self) -> str:
        parts = ["\n".join(self.heading)]
        for block, cells in self._written():
            parts.append("\n".join([block.title, cells.to_string(), *block.after]))
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.to_html()}</div>'


def digits(value: float | str) -> str:
    """Write a number with six significant digits, and nothing for NaN."""
    if isinstance(value, str):
        return value
    # Adding zero turns -0.0 into 0.0.
    return "" if np.isnan(value) else f"{value + 0.0:.6g}"


def _pages(cells: pd.DataFrame, most_columns: int = 4) -> Iterator[pd.DataFrame]:
    """Cut a table into parts that each fit on a printed page."""
    for left in range(0, cells.shape[1], most_columns):
        for top in range(0, len(cells), _ROWS_ON_A_PAGE):
            yield cells.iloc[top : top + _ROWS_ON_A_PAGE, left : left + most_columns]
