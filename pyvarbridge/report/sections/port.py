"""The report of a ported script: each line with its verdicts and its Python."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from pyvarbridge.report.document import (
    Block,
    Bullets,
    Cell,
    Line,
    Listing,
    Paragraph,
    Section,
)
from pyvarbridge.workflow.port.job import Port
from pyvarbridge.workflow.port.verdicts import AGREES, DIFFERS, RANDOM, UNCOVERED

_TONES = {AGREES: "good", RANDOM: "good", DIFFERS: "bad", UNCOVERED: "warn"}
_METHOD = (
    "The script ran unchanged in R. Each call was then computed again in Python from "
    "its "
    "arguments. It agrees if every number is within 1e-6 of its scale, or within a "
    "looser "
    "tolerance for an optimiser's result. A random call agrees in its fixed parts. The "
    "script's own arithmetic, its plots and its calls to other packages are not "
    "checked."
)
_FILES = {
    "python": "the script in Python",
    "data": "the inputs of its calls, as R had them",
    "r_output": "what the script printed",
    "python_output": "what the Python printed",
    "plots": "the plots of both",
    "json": "these verdicts as JSON",
}


def sections(found: Port) -> list[Section]:
    calls = found.calls.to_dict("records")
    listings = [
        Section(name, [Listing(list(_lines(found, name, calls)))])
        for name in found._texts
    ]
    files = [
        f"{Path(found.files[k]).name}: {x}"
        for k, x in _FILES.items()
        if k in found.files
    ]
    method = Section("Method and files", [Paragraph(_METHOD), Bullets("", files)])
    return [Section("Summary", _summary(found, calls)), *listings, method]


def _summary(found: Port, calls: list[Any]) -> list[Block]:
    whole = len(calls) and not found.counts[UNCOVERED]
    tone = ("good" if whole else "warn") if found.passed else "bad"
    first, *rest = found.summary
    blocks: list[Block] = [Paragraph(first, tone), *map(Paragraph, rest)]
    for status, title in (
        (DIFFERS, "Calls that differ"),
        (UNCOVERED, "Calls that are not covered"),
    ):
        own = (
            f"{_place(found, x)}, {x['function']}: {x['reason']}"
            for x in calls
            if x["status"] == status
        )
        if items := list(dict.fromkeys(own)):
            blocks.append(Bullets(title, items))
    return blocks


def _place(found: Port, call: Any) -> str:
    return f"Line {call['line']}" + f" of {call['file']}" * (
        call["file"] != found.script
    )


def _lines(found: Port, name: str, calls: list[Any]) -> Iterator[Line]:
    """Lines with nothing beside them are joined, and follow the line before them."""
    own = sorted((x for x in calls if x["file"] == name), key=lambda x: x["line"])
    by_line = {line: list(group) for line, group in groupby(own, lambda x: x["line"])}
    text, error = found._texts[name], found.error or {}
    stop = error["line"] if error.get("file") == name else 0
    marked = {*by_line, *(n for file, n in found._python if file == name), stop} - {0}
    starts = sorted({1, *(n for n in marked if n <= len(text))})
    for start, end in zip(starts, [*starts[1:], len(text) + 1]):
        verdicts = list(_verdicts(by_line.get(start, [])))
        verdicts += [
            Cell("The script stopped here", error.get("message", ""), "bad")
        ] * (start == stop)
        python = "\n".join(found._python.get((name, start), []))
        yield Line(start, text[start - 1 : end - 1], verdicts, python)


def _verdicts(calls: list[Any]) -> Iterator[Cell]:
    """A loop's calls with one verdict are counted."""

    def key(call: Any) -> tuple[str, str]:
        return call["function"], call["status"]

    for (function, status), count in Counter(map(key, calls)).items():
        own = [call for call in calls if key(call) == (function, status)]
        said = dict.fromkeys(
            x for call in own for x in (call["reason"], *call["notes"]) if x
        )
        largest = max(call["difference"] for call in own)
        close = (f" to {largest:.0e}" if largest > 0 else " exactly") * (
            status == AGREES
        )
        times = f" ({count} calls)" * (count > 1)
        yield Cell(
            f"{function}{times}: {status}{close}",
            " ".join(list(said)[:3]),
            _TONES[status],
        )
