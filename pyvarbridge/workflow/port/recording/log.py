"""The recorder's log: the statements and the calls that r/port/ wrote down."""

import errno
import json
from dataclasses import dataclass, field
from pathlib import Path

from pyvarbridge.workflow.port.recording.syntax import Node, read_syntax
from pyvarbridge.workflow.port.recording.values import (
    Entry,
    RValue,
    count_of,
    text_of,
    texts_of,
)


@dataclass(frozen=True)
class Printed:
    """The value of one ``print``, or the pieces of one ``cat``, which is `as_text`."""

    values: list[RValue]
    as_text: bool


@dataclass(frozen=True, eq=False)
class Statement:
    """One statement at the top level of the script, or of a file that it sources.

    `comments` has the length in bytes of the comment that ends a line. `shown` holds
    the first of the values that were `printed`. `homes` gives each function's package,
    and `borrowed` holds data sets of packages. Of the files that it `reads`, the script
    itself `made` some. The calls up to `last_call` had been made by its end.
    """

    file: str
    first_line: int
    last_line: int
    syntax: Node
    comments: dict[int, int]
    visible: bool
    changed: dict[str, RValue]
    removed: list[str]
    shown: list[Printed]
    printed: int
    homes: dict[str, str]
    borrowed: dict[str, RValue]
    reads: list[Path]
    made: list[Path]
    folder: Path
    notes: list[str]
    sourced: bool
    last_call: int


@dataclass(frozen=True)
class Given:
    """An argument. A model has the id of its `origin`, and a function its `code`."""

    value: RValue
    origin: int = 0
    code: Node | None = None


@dataclass(frozen=True, eq=False)
class CallRecord:
    """A statistical call: the `nth` from its `site`, which is a place in the script.

    A call that is not `listed` was not made by the script: it rebuilds an argument.
    `surroundings` are the variables that dlmMLE's build function uses. `repeated` is
    the result of the same call without a known trap, which `repeated_how` describes.
    """

    id: int
    name: str
    via: str
    file: str
    line: int
    text: str
    listed: bool
    site: int
    nth: int
    failed: bool
    arguments: dict[str, Given]
    surroundings: dict[str, Given]
    result: RValue
    repeated: RValue
    repeated_how: str

    def given(self, name: str) -> RValue:
        return self.arguments[name].value if name in self.arguments else RValue()


@dataclass(frozen=True)
class Ending:
    """Where the script stopped, with R's message if that was an error."""

    message: str = ""
    file: str = ""
    line: int = 0


@dataclass
class Log:
    """`faults` are failures of the recorder itself. `reads` are all the files read."""

    started: bool = False
    forked: bool = False
    statements: list[Statement] = field(default_factory=list)
    calls: list[CallRecord] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    reads: list[Path] = field(default_factory=list)
    ending: Ending = Ending()


def read_log(path: Path, finished: bool = True) -> Log:
    """Read the log of a script. If that `finished`, the log must have its end."""
    store = Path(f"{path}.bin")
    log = Log(forked=Path(f"{path}.fork").exists())
    for entry in _whole_entries(path, store, finished):
        kind = text_of(entry, "kind")
        log.started = True
        log.reads += map(Path, texts_of(entry, "reads"))
        if kind == "statement":
            log.statements.append(_read_statement(entry, store))
            log.ending = Ending()
        elif kind == "call":
            log.calls.append(_read_call(entry, store))
        elif kind == "fault":
            log.faults.append(text_of(entry, "message"))
        elif kind == "error" or kind == "end" and not log.ending.message:
            message = text_of(entry, "message")
            log.ending = Ending(
                message, text_of(entry, "file"), count_of(entry, "line")
            )
    log.calls.sort(key=lambda call: call.id)
    return log


def _whole_entries(path: Path, store: Path, finished: bool) -> list[Entry]:
    lost = OSError(
        errno.EIO,
        f"Part of the record of R's run was lost in {str(path.parents[1])!r}, so "
        "nothing was checked. Make room there, or set TMPDIR to another folder",
    )
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    try:
        entries: list[Entry] = [json.loads(line) for line in lines]
    except ValueError:
        raise lost from None
    numbers = [count_of(entry, "entry") for entry in entries]
    if numbers != list(range(1, len(entries) + 1)):
        raise lost
    if finished and not any(text_of(entry, "kind") == "end" for entry in entries):
        raise lost
    size = store.stat().st_size if store.exists() else 0
    if entries and size < count_of(entries[-1], "stored"):
        raise lost
    return entries


def _read_statement(entry: Entry, store: Path) -> Statement:
    def values_of(entries: list[Entry]) -> list[RValue]:
        return [RValue(one or {}, store) for one in entries]

    first_line, last_line = map(int, entry["lines"])
    comments = entry.get("comments", {})
    homes = entry["homes"]
    return Statement(
        file=text_of(entry, "file"),
        first_line=first_line,
        last_line=last_line,
        syntax=read_syntax(entry["syntax"]),
        comments=dict(zip(comments.get("line", ()), comments.get("bytes", ()))),
        visible=bool(count_of(entry, "visible")),
        changed=dict(zip(texts_of(entry, "changed"), values_of(entry["values"]))),
        removed=texts_of(entry, "removed"),
        shown=[
            Printed(values_of(one["values"]), bool(count_of(one, "as_text")))
            for one in entry["shown"]
        ],
        printed=count_of(entry, "printed"),
        homes=dict(zip(texts_of(homes, "names"), texts_of(homes, "packages"))),
        borrowed={
            text_of(one, "name"): RValue(one["value"], store)
            for one in entry["borrowed"]
        },
        reads=[Path(path) for path in texts_of(entry, "reads")],
        made=[Path(path) for path in texts_of(entry, "made")],
        folder=Path(text_of(entry, "folder")),
        notes=texts_of(entry, "notes"),
        sourced=bool(count_of(entry, "sourced")),
        last_call=count_of(entry, "last_call"),
    )


def _read_call(entry: Entry, store: Path) -> CallRecord:
    def arguments_of(key: str) -> dict[str, Given]:
        return {
            text_of(one, "name"): Given(
                RValue(one.get("value", {}), store),
                count_of(one, "origin"),
                read_syntax(one["code"]) if "code" in one else None,
            )
            for one in entry.get(key, ())
        }

    return CallRecord(
        id=count_of(entry, "id"),
        name=text_of(entry, "name"),
        via=text_of(entry, "via"),
        file=text_of(entry, "file"),
        line=count_of(entry, "line"),
        text=text_of(entry, "text"),
        listed=bool(count_of(entry, "listed")),
        site=count_of(entry, "site"),
        nth=count_of(entry, "nth"),
        failed=bool(count_of(entry, "failed")),
        arguments=arguments_of("arguments"),
        surroundings=arguments_of("surroundings"),
        result=RValue(entry.get("result", {}), store),
        repeated=RValue(entry.get("repeated", {}), store),
        repeated_how=text_of(entry, "repeated_how"),
    )
