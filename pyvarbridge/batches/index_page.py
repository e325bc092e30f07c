"""The page that lists a batch's reports."""

import pandas as pd

# The heading of each column of the summary that holds a number.
_NUMBERS = {
    "rows": "Rows",
    "diff": "Differences",
    "lags": "Lags",
    "largest_root": "Largest root",
    "cautions": "Cautions",
}


def index_page(table: pd.DataFrame, headline: str) -> str:
    """Return HTML with the problems in `Batch.table`, and a link to each report."""
    from pyvarbridge.report.document import (
        Block,
        Bullets,
        Cell,
        Paragraph,
        Section,
        Table,
    )
    from pyvarbridge.report.render import html_page

    rows = []
    problems = []
    for group in table.to_dict("records"):
        if group["message"]:
            problems.append(f"{group['group']}: {group['message']}")
        if group["status"] == "done":
            name = Cell(group["group"] or "(no name)", link=group["report"])
            check = Cell(
                group["check"], tone="bad" if group["check"] == "failed" else ""
            )
            numbers = [Cell(_write_number(group[column])) for column in _NUMBERS]
            rows.append([name, check, *numbers])

    any_failed = (table["status"] == "failed").any()
    blocks: list[Block] = [Paragraph(headline, "warn" if any_failed else "")]
    if problems:
        blocks.append(Bullets("Problems", problems))
    header = ["Group", "Check against R", *_NUMBERS.values()]
    blocks.append(Table("Each name leads to its report.", header, rows, (1,)))
    return html_page("VAR reports", [Section("Groups", blocks)])


def _write_number(number: float) -> str:
    return f"{number:.4g}" if number < 1e4 else f"{number:,}"
