"""Sections that every kind of report has: the cross-check, and the record."""

import json
from typing import Any

from pyvarbridge.core.text import listed
from pyvarbridge.io.documents import plain
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.report.document import (
    Block,
    Bullets,
    Cell,
    Figures,
    Paragraph,
    Section,
    Table,
)
from pyvarbridge.report.numbers import tiny
from pyvarbridge.workflow.crosscheck.verdict import (
    FAILED,
    NOT_CHECKED,
    PASSED,
    CrossCheck,
)

_TONES = {PASSED: "good", NOT_CHECKED: "warn", FAILED: "bad"}
_UNCHECKED = "These numbers are not checked against R"


def left_out(skipped: Skipped) -> Paragraph:
    return Paragraph(f"{skipped.name}: not computed. {skipped.reason}", "warn")


def summary(result: Any) -> Section:
    """Open with a result's `summary`, `crosscheck`, `cautions` and `notes`."""
    lists = {"Cautions": result.cautions, "Notes on the data": result.notes}
    return Section(
        "Summary",
        [
            *map(Paragraph, result.summary),
            verdict(result.crosscheck),
            *(Bullets(title, items) for title, items in lists.items() if items),
        ],
    )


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
    rows, left = (t[t["part"].isin(parts)] for t in (check.table, check.unchecked))
    if rows.empty and left.empty:
        return not_checked(section, "No check covers these numbers.")
    wrong, mostly = rows["quantity"][rows["verdict"] == FAILED], len(rows) >= len(left)
    marks = []
    for reason, same in left.groupby("reason", sort=False):
        which = f" ({listed(same['quantity'], most=3)})" if mostly else ""
        marks.append(Paragraph(f"{_UNCHECKED}{which}. {reason}", "warn"))
    if len(wrong):
        text = f"R and Python disagree on: {listed(wrong, most=5)}."
        marks.insert(0, Paragraph(text, "bad"))
    elif mostly:
        count = "1 quantity" if len(rows) == 1 else f"{len(rows)} quantities"
        marks.insert(0, Paragraph(f"Checked against R: {count}.", "checked"))
    elif len(rows):
        text = f"Checked against R: only the {listed(rows['quantity'], most=3)}."
        marks.append(Paragraph(text, "checked"))
    return Section(section.title, [*marks, *section.blocks])


def not_checked(section: Section, reason: str) -> Section:
    mark = Paragraph(f"{_UNCHECKED}. {reason}", "warn")
    return Section(section.title, [mark, *section.blocks])


def crosscheck(check: CrossCheck) -> Section:
    blocks: list[Block] = [verdict(check)]
    if check.verdict != NOT_CHECKED:
        rows = [
            [
                row.quantity,
                tiny(row.difference),
                tiny(row.relative),
                f"{row.tolerance:.0e}",
                Cell(
                    row.verdict,
                    f"from {row.first_row}" if isinstance(row.first_row, str) else "",
                    "bad" * (row.verdict == FAILED),
                ),
            ]
            for row in check.table.itertuples()
        ]
        caption = (
            "Each quantity was computed in R and again in Python. "
            "The tolerance applies to the difference relative to the quantity's scale."
        )
        header = ["Quantity", "Largest difference", "Relative", "Tolerance", "Verdict"]
        blocks.append(Table(caption, header, rows, (4,)))
        notes = list(check.table["note"].dropna().unique())
        blocks += [Bullets("Looser tolerances", notes)] * bool(notes)
        left = [
            f"{listed(same['quantity'], most=100)}. {reason}"
            for reason, same in check.unchecked.groupby("reason", sort=False)
        ]
        blocks += [Bullets("Shown, but not checked against R", left)] * bool(left)
        blocks += [Paragraph(repr(one)) for one in check.skipped]
    return Section("Cross-check", blocks)


def record(result: Any) -> Section:
    """Close with a result's `options`, `versions` and `data_hash`."""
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
