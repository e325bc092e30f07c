"""The report of a ported script: each statement with its verdicts and its Python."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pyvarbridge.report.document import (
    Block,
    Bullets,
    Cell,
    Line,
    Listing,
    Paragraph,
    Section,
    Tone,
)
from pyvarbridge.workflow.port.checking.verdicts import (
    AGREES,
    DIFFERS,
    RANDOM,
    UNCOVERED,
)
from pyvarbridge.workflow.port.result import Port

_TONES: dict[str, Tone] = {
    AGREES: "good",
    RANDOM: "good",
    DIFFERS: "bad",
    UNCOVERED: "warn",
}
_HEADINGS: dict[str, tuple[str, Tone]] = {
    "frozen": ("Frozen at R's value", "warn"),
    "left out": ("Not translated", "warn"),
    "differs": ("Differs from R", "bad"),
    "random": ("Translated, with random draws", "good"),
}
_METHOD = (
    "The script ran unchanged in R. Each statement was then translated and run, and "
    "the variables that it set and the values that it printed were compared with R's. "
    "Each call to vars, urca and dlm was also computed again from R's own arguments. A "
    "number agrees if it is within 1e-6 of its scale, or within a looser tolerance for "
    "an optimiser's result. Plots, and branches that R did not take, are not checked."
)
_FILES = {
    "python": "the program",
    "data": "its frozen values, and the data sets of R's packages that it uses",
    "r_output": "what the script printed",
    "python_output": "what the program printed",
    "plots": "the plots of both",
    "json": "these verdicts as JSON",
}


def sections(found: Port) -> list[Section]:
    listings = [
        Section(name, [Listing(list(_lines(found, name)))]) for name in found._texts
    ]
    files = [
        f"{Path(found.files[key]).name}: {holds}"
        for key, holds in _FILES.items()
        if key in found.files
    ]
    method = Section("Method and files", [Paragraph(_METHOD), Bullets("", files)])
    return [Section("Summary", _summary(found)), *listings, method]


def _summary(found: Port) -> list[Block]:
    tone: Tone = "good" if found.whole else "warn"
    first, *rest = found.summary
    blocks: list[Block] = [Paragraph(first, tone if found.passed else "bad")]
    blocks += map(Paragraph, rest)
    lists = [
        ("Frozen statements", found.statements, "frozen"),
        ("Statements that are not translated", found.statements, "left out"),
        ("Calls that differ", found.calls, DIFFERS),
        ("Calls that are not covered", found.calls, UNCOVERED),
    ]
    for title, table, status in lists:
        rows = table[table["status"] == status]
        items = [_item(found, row) for _, row in rows.iterrows()]
        if items:
            blocks.append(Bullets(title, list(dict.fromkeys(items))))
    return blocks


def _item(found: Port, row: pd.Series) -> str:
    place = f"Line {row['line']}"
    if row["file"] != found.script:
        place += f" of {row['file']}"
    names = [row["function"]] if "function" in row else row["variables"]
    return f"{', '.join([place, *names])}: {row['reason']}"


def _lines(found: Port, name: str) -> Iterator[Line]:
    """Lines with nothing beside them are joined to the statement before them."""
    text = found._texts[name]
    statements = found.statements[found.statements["file"] == name]
    calls = found.calls[found.calls["file"] == name]
    stop = found.error["line"] if found.error and found.error["file"] == name else 0
    shown = statements[
        (statements["python"] != "") | (statements["notes"].map(len) > 0)
    ]
    starts = sorted(line for line in {1, stop, *shown["line"]} if 0 < line <= len(text))
    for start, end in zip(starts, [*starts[1:], len(text) + 1]):
        own = shown[shown["line"] == start]
        verdicts = [cell for _, row in own.iterrows() for cell in _statement_cells(row)]
        verdicts += _call_cells(calls[calls["line"].between(start, end - 1)])
        if found.error and start == stop:
            verdicts.append(
                Cell("The script stopped here", found.error["message"], "bad")
            )
        yield Line(start, text[start - 1 : end - 1], verdicts, "\n".join(own["python"]))


def _closeness(difference: float) -> str:
    return f"to {difference:.0e}" if difference > 0 else "exactly"


def _statement_cells(row: pd.Series) -> Iterator[Cell]:
    if row["status"] in _HEADINGS:
        heading, tone = _HEADINGS[row["status"]]
        yield Cell(heading, "", tone)
    elif row["compared"]:
        yield Cell(f"Gives R's value {_closeness(row['difference'])}", "", "good")
    for gap in row["gaps"]:
        yield Cell("Not translated in part", gap, "warn")
    for note in row["notes"]:
        yield Cell("Note", note, "warn")


def _call_cells(calls: pd.DataFrame) -> Iterator[Cell]:
    """A loop's calls with one verdict are counted."""
    for (function, status), own in calls.groupby(["function", "status"], sort=False):
        said = [x for call in own.itertuples() for x in (call.reason, *call.notes) if x]
        times = f" ({len(own)} calls)" if len(own) > 1 else ""
        close = f" {_closeness(own['difference'].max())}" if status == AGREES else ""
        detail = " ".join(list(dict.fromkeys(said))[:3])
        yield Cell(f"{function}{times}: {status}{close}", detail, _TONES[status])
