"""Cells that the tables of several sections use."""

from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.report.document import Cell
from pyvarbridge.report.numbers import pvalue


def bold_if(condition: bool, text: str, detail: str = "") -> Cell:
    """Return a cell that stands out if the condition holds."""
    return Cell(text, detail, "marked" if condition else "")


def pvalue_cell(value: float) -> Cell:
    """Return a p-value, in bold if it is significant."""
    return bold_if(value < SIGNIFICANCE, pvalue(value))


def labelled_pvalue(value: float) -> str:
    """Return "p = 0.0123" or "p < 0.0001"."""
    text = pvalue(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"
