"""The page that lists a batch's reports."""

from typing import Any

import pandas as pd


def index_page(table: pd.DataFrame, headline: str) -> str:
    from pyvarbridge.report.document import Bullets, Cell, Paragraph, Section, Table
    from pyvarbridge.report.render import html_page

    rows = [
        [
            Cell(row.group or "(no name)", link=row.report),
            Cell(row.check, tone="bad" * (row.check == "failed")),
            *(Cell(f"{x:.4g}" if x < 1e4 else f"{x:,}") for x in row[4:9]),
        ]
        for row in table[table["status"] == "done"].itertuples()
    ]
    header = [
        "Group",
        "Check against R",
        "Rows",
        "Differences",
        "Lags",
        "Largest root",
        "Cautions",
    ]
    problems = [f"{r.group}: {r.message}" for r in table.itertuples() if r.message]
    blocks: list[Any] = [
        Paragraph(headline, "warn" * bool((table["status"] == "failed").any())),
        *[Bullets("Problems", problems)] * bool(problems),
        Table("Each name leads to its report.", header, rows, (1,)),
    ]
    return html_page("VAR reports", [Section("Groups", blocks)])
