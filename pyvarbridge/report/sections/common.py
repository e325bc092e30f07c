"""Sections that every kind of report has: the summary, the check and the record."""

import json

import pandas as pd

from pyvarbridge.core.text import listed
from pyvarbridge.io.documents import plain
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.report.document import (
    Block,
    Bullets,
    Cell,
    Figures,
    Paragraph,
    Row,
    Section,
    Table,
    Tone,
)
from pyvarbridge.report.numbers import tiny
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.columns.result import FilteredColumns
from pyvarbridge.workflow.crosscheck.comparison import FAILED, NOT_CHECKED, PASSED
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck

_TONES: dict[str, Tone] = {PASSED: "good", NOT_CHECKED: "warn", FAILED: "bad"}
_UNCHECKED = "These numbers are not checked against R"
# The check's own summary quotes this many of its findings.
_FINDINGS_IN_THE_SUMMARY = 2


def left_out(skipped: Skipped) -> Paragraph:
    return Paragraph(f"{skipped.name}: not computed. {skipped.reason}", "warn")


def summary(result: Analysis | FilteredColumns) -> Section:
    """Open a report with what was done, the verdict of the check, and the cautions."""
    blocks: list[Block] = [*map(Paragraph, result.summary), verdict(result.crosscheck)]
    if result.cautions:
        blocks.append(Bullets("Cautions", result.cautions))
    if result.notes:
        blocks.append(Bullets("Notes on the data", result.notes))
    return Section("Summary", blocks)


def verdict(check: CrossCheck) -> Paragraph:
    return Paragraph(check.summary, _TONES[check.verdict])


def marked(section: Section, check: CrossCheck, *parts: str) -> Section:
    """Open a section with what the check says of the `parts` that it shows.

    Tables and figures that no row of the check covers are marked as not checked.
    """
    if not any(isinstance(block, (Table, Figures)) for block in section.blocks):
        return section
    if check.verdict == NOT_CHECKED and len(check.table):
        return not_checked(section, "R did not run, or failed.")
    checked = check.table[check.table["part"].isin(parts)]
    unchecked = check.unchecked[check.unchecked["part"].isin(parts)]
    if checked.empty and unchecked.empty:
        return not_checked(section, "No check covers these numbers.")
    return Section(section.title, [*_marks(checked, unchecked), *section.blocks])


def _marks(checked: pd.DataFrame, unchecked: pd.DataFrame) -> list[Paragraph]:
    """Say first what holds for most of the quantities, and name the exceptions."""
    mostly_checked = len(checked) >= len(unchecked)
    warnings = []
    for reason, same in unchecked.groupby("reason", sort=False):
        which = f" ({listed(same['quantity'], most=3)})" if mostly_checked else ""
        warnings.append(Paragraph(f"{_UNCHECKED}{which}. {reason}", "warn"))
    wrong = checked["quantity"][checked["verdict"] == FAILED]
    if len(wrong):
        text = f"R and Python disagree on: {listed(wrong, most=5)}."
        return [Paragraph(text, "bad"), *warnings]
    if mostly_checked:
        count = "1 quantity" if len(checked) == 1 else f"{len(checked)} quantities"
        return [Paragraph(f"Checked against R: {count}.", "checked"), *warnings]
    if len(checked):
        text = f"Checked against R: only the {listed(checked['quantity'], most=3)}."
        return [*warnings, Paragraph(text, "checked")]
    return warnings


def not_checked(section: Section, reason: str) -> Section:
    mark = Paragraph(f"{_UNCHECKED}. {reason}", "warn")
    return Section(section.title, [mark, *section.blocks])


def crosscheck(check: CrossCheck) -> Section:
    blocks: list[Block] = [verdict(check)]
    if check.verdict == NOT_CHECKED:
        return Section("Cross-check", blocks)
    blocks.append(_comparisons(check))
    if len(check.findings) > _FINDINGS_IN_THE_SUMMARY:
        blocks.append(Bullets("Findings", check.findings))
    notes = list(check.table["note"].dropna().unique())
    if notes:
        blocks.append(Bullets("Looser tolerances", notes))
    unchecked = [
        f"{listed(same['quantity'], most=100)}. {reason}"
        for reason, same in check.unchecked.groupby("reason", sort=False)
    ]
    if unchecked:
        blocks.append(Bullets("Shown, but not checked against R", unchecked))
    blocks += [Paragraph(repr(skipped)) for skipped in check.skipped]
    return Section("Cross-check", blocks)


def _comparisons(check: CrossCheck) -> Table:
    rows: list[Row] = []
    for row in check.table.itertuples():
        since = f"from {row.first_row}" if isinstance(row.first_row, str) else ""
        rows.append(
            [
                row.quantity,
                tiny(row.difference),
                tiny(row.relative),
                f"{row.tolerance:.0e}",
                Cell(row.verdict, since, "bad" if row.verdict == FAILED else ""),
            ]
        )
    caption = (
        "Each quantity was computed in R and again in Python. "
        "The tolerance applies to the difference relative to the quantity's scale."
    )
    header = ["Quantity", "Largest difference", "Relative", "Tolerance", "Verdict"]
    return Table(caption, header, rows, (4,))


def record(result: Analysis | FilteredColumns) -> Section:
    """Close a report with what a reader needs to repeat it."""
    options = ", ".join(
        f"{name}={json.dumps(value, ensure_ascii=False)}"
        for name, value in plain(result.options).items()
    )
    versions = ", ".join(" ".join(pair) for pair in result.versions.items())
    items = [
        f"Options: {options}",
        f"Versions: {versions}",
        f"SHA-256 of the data as analysed: {result.data_hash}",
    ]
    return Section("Versions, options and data", [Bullets("", items)])
