"""Record a script, check its calls, write its Python, and run that."""

import os
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from pyvarbridge.bridge.script import find_r, record_script, run
from pyvarbridge.core.errors import RUnavailableError
from pyvarbridge.core.options import check_number
from pyvarbridge.core.text import counted, listed
from pyvarbridge.io.files import check_source, read_bytes, write_atomically
from pyvarbridge.models.base.result import Result
from pyvarbridge.workflow.port.output.ownership import OutputFolder, digest
from pyvarbridge.workflow.port.source import write_source
from pyvarbridge.workflow.port.translation import Translator
from pyvarbridge.workflow.port.values import Record, as_text, read_log
from pyvarbridge.workflow.port.verdicts import DIFFERS, STATUSES, UNCOVERED

_COLUMNS = "line function status reason file call explained".split()
_COLUMNS += "difference tolerance compared notes".split()
# A file of one of these names would be imported in the library's place.
_LIBRARIES = (
    "pyvarbridge numpy pandas scipy numba matplotlib statsmodels click rich".split()
)


@dataclass(frozen=True, eq=False, repr=False)
class Port(Result):
    """What `port` found. `calls` has a row for each, with its `line` and `function`.

    A call's `status` is ``"agrees"``, ``"random"``, ``"differs"`` or ``"not covered"``,
    with a `reason` for the last three. `loops` lists the places whose calls were only
    sampled. `error` has the `message`, `file` and `line` if the script failed, and
    `python_error` the message if the ported file did. `files` says what was written.
    `faults` are failures of pyvarbridge itself.
    """

    script: str
    calls: pd.DataFrame
    loops: list[dict[str, Any]]
    error: dict[str, Any] | None
    python_error: str | None
    notes: list[str]
    files: dict[str, str]
    python_sha256: str
    faults: list[str]
    _inputs: list[Path]
    # Each file's lines, and the Python of each line.
    _texts: dict[str, list[str]]
    _python: dict[tuple[str, int], list[str]]

    @property
    def counts(self) -> dict[str, int]:
        """The number of calls with each status."""
        found = Counter(self.calls["status"])
        return {status: found[status] for status in STATUSES}

    @property
    def passed(self) -> bool:
        """True if the script and its Python ran, and no call differs."""
        failed = self.error or self.python_error or self.faults
        return not (failed or self.counts[DIFFERS])

    @property
    def summary(self) -> list[str]:
        """The verdict in sentences."""
        said, count = [], len(self.calls)
        if self.error:
            place = f" at line {self.error['line']} of {self.error['file']}" * bool(
                self.error["line"]
            )
            said.append(f"The script stopped{place}: {self.error['message']}")
        verbs = (
            ("agrees", "agree"),
            ("is random", "are random"),
            ("differs", "differ"),
            ("is not covered", "are not covered"),
        )
        tally = [
            f"{n} {verb[n > 1]}" for n, verb in zip(self.counts.values(), verbs) if n
        ]
        if count:
            said.append(
                f"Of {counted(count, 'call')}{' so far' * bool(self.error)}, "
                f"{listed(tally)}."
            )
        else:
            said.append(
                "No call to vars, urca, dlm or a test beside them was made, so nothing "
                "was checked."
            )
        said += [
            f"Line {one['line']} called {one['function']} {one['made']:,} times. A "
            "sample of "
            f"{one['checked']} was checked, and the first and the last are written out."
            for one in self.loops
        ]
        name = Path(self.files["python"]).name
        ran = (
            f"{name} failed: {self.python_error}"
            if self.python_error
            else f"{name} ran without R."
        )
        return [*said, ran, *self.faults, *self.notes]

    def _contents(self) -> Mapping[str, Any]:
        calls = self.calls.to_dict("records")
        return {
            "passed": self.passed,
            "counts": self.counts,
            **super()._contents(),
            "calls": calls,
        }

    def _headline(self) -> str:
        return "\n".join(self.summary)

    def _table(self) -> pd.DataFrame | None:
        open_ = self.calls[self.calls["status"].isin([DIFFERS, UNCOVERED])]
        return open_[_COLUMNS[:4]].set_index("line") if len(open_) else None


def port_script(
    script: Path,
    output: OutputFolder,
    drafts: Path,
    arguments: Sequence[str],
    seconds: float,
) -> Port:
    """Write the files under `drafts`. The result names their places in `output`."""
    script, seconds = check_source(script).absolute(), check_number("timeout", seconds)
    find_r()
    files = _files(script, drafts)
    output.check(files[key].name for key in files if key not in ("data", "plots"))
    output.watch_reading()
    log = drafts.with_name("log")
    status = record_script(
        script, arguments, log, files["r_output"], files["plots"], seconds
    )
    inputs = [script, *output.files_read()]
    records = read_log(log, finished=status == 0)
    inputs += [Path(path) for record in records for path in record.inputs]
    if status is not None and not records:
        raise RUnavailableError(
            f"R did not start with the recorder: {_last_words(files['r_output'])} Run "
            "`pyvarbridge doctor`."
        )

    def short(path: str) -> str:
        full, home = Path(path or script).resolve(), script.parent.resolve()
        return os.path.relpath(full, home) if full.drive == home.drive else str(full)

    @cache
    def lines(path: str) -> list[str]:
        file = script.parent / path
        text = as_text(read_bytes(file)) if file.is_file() else ""
        return text.replace("\r\n", "\n").replace("\r", "\n").rstrip().split("\n")

    def quote(record: Record) -> str:
        name, own = short(record.file), lines(short(record.file))
        if not 0 < record.line <= len(own):
            return ""
        words = " ".join(own[record.line - 1].split())
        text = f"{name}, " * (name != short("")) + f"line {record.line}: {words}"
        return text if len(text) < 87 else f"{text[:82]} ..."

    found = Translator(records, sys.modules["pyvarbridge"])
    error = _failure(records, status, seconds, files["r_output"])
    error = error and error | {"file": short(error["file"])}
    about = [
        f"Ported from {script.name} by `pyvarbridge port`. The comments give its lines."
    ]
    about += ["The script stopped early, so this is only its beginning."] * bool(error)
    source = write_source(found.program, found.wanted, script.stem, about, quote)
    for name, text in source.tables.items():
        write_atomically(files["data"] / name, text)
    write_atomically(files["python"], source.text)
    python: dict[tuple[str, int], list[str]] = defaultdict(list)
    for step, code in source.by_step.items():
        if step.record is not None:
            python[short(step.record.file), step.record.line] += code
    rows = [
        {
            "line": one.line,
            "function": one.via or one.name,
            "file": short(one.file),
            "call": one.text,
        }
        | asdict(found.judge.verdicts[one.id])
        for one in found.checked
    ]
    forked = (
        "Calls in forked processes, as under mclapply, were not recorded. Use one core."
    )
    return Port(
        script=script.name,
        calls=pd.DataFrame(rows, columns=_COLUMNS),
        loops=[one | {"file": short(one["file"])} for one in found.loops()],
        error=error,
        python_error=_run_python(files, seconds),
        notes=[forked] * any(one.kind == "fork" for one in records),
        files={
            key: str(output.folder / path.name)
            for key, path in files.items()
            if path.exists() or key in ("report", "json")
        },
        python_sha256=digest(files["python"]),
        faults=found.judge.faults,
        _inputs=inputs,
        _texts={
            name: lines(name)
            for name in dict.fromkeys([short(""), *(short(x.file) for x in records)])
        },
        _python=dict(python),
    )


def _files(script: Path, folder: Path) -> dict[str, Path]:
    stem = script.stem
    clash = stem in sys.stdlib_module_names or stem in _LIBRARIES
    ends = {
        "python": "_port.py" if clash else ".py",
        "report": ".report.html",
        "json": ".port.json",
    }
    ends |= {"r_output": ".R.txt", "python_output": ".py.txt"}
    files = {key: folder / f"{stem}{end}" for key, end in ends.items()}
    return files | {key: folder / f"{stem}_{key}" for key in ("data", "plots")}


def _failure(
    records: Sequence[Record], status: int | None, seconds: float, output: Path
) -> dict[str, Any] | None:
    if status == 0:
        return None
    ends = [one for one in records if one.kind == "error"] or [
        one for one in records if one.kind == "end"
    ]
    last = ends[-1] if ends else Record("end")
    message = last.message or f"R ended with status {status}. {_last_words(output)}"
    if status is None:
        message = (
            f"it reached the time limit of {seconds:g} seconds. Give a longer timeout."
        )
    return {"message": message.strip(), "file": last.file, "line": last.line}


def _last_words(output: Path) -> str:
    lines = as_text(read_bytes(output)[-2000:]).splitlines()
    return " ".join(
        line.strip() for line in lines[-3:] if "Execution halted" not in line
    )


def _run_python(files: dict[str, Path], seconds: float) -> str | None:
    """R_HOME points at a folder without R, so the file cannot lean on it."""
    path, home = files["python"], str(Path(__file__).parents[3])
    search = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), home]))
    variables = {"R_HOME": str(path.parent), "PYTHONPATH": search, "PYTHONUTF8": "1"}
    status = run(
        [sys.executable, "-P", str(path)],
        path.parent,
        variables,
        files["python_output"],
        seconds,
    )
    if status is None:
        return f"it reached the time limit of {seconds:g} seconds."
    return _last_words(files["python_output"]) if status else None
