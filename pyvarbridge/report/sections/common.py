"""Sections that every kind of report has: the cross-check, and the record."""

import json
from typing import Any

from pyvarbridge.io.documents import plain
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.report.document import Block, Bullets, Cell, Paragraph, Section, Table
from pyvarbridge.report.numbers import tiny
from pyvarbridge.workflow.crosscheck.verdict import (
    FAILED,
    NOT_CHECKED,
    PASSED,
    CrossCheck,
)

_TONES = {PASSED: "good", NOT_CHECKED: "warn", FAILED: "bad"}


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
            "Each quantity was computed in R (vars, urca and dlm) and again in Python. "
            "The tolerance applies to the difference relative to the quantity's scale."
        )
        header = ["Quantity", "Largest difference", "Relative", "Tolerance", "Verdict"]
        blocks.append(Table(caption, header, rows, (4,)))
        notes = list(check.table["note"].dropna().unique())
        blocks += [Bullets("Looser tolerances", notes)] * bool(notes)
        blocks += [
            Paragraph(f"{one.name}: not checked. {one.reason}") for one in check.skipped
        ]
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
