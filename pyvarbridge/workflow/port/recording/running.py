"""Run a script as it is: from the folder that it expects, and with remedies if not."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pyvarbridge.bridge.script import ScriptRun, record_script
from pyvarbridge.core.errors import DataError, RUnavailableError
from pyvarbridge.io.files import check_source, read_bytes
from pyvarbridge.workflow.port.recording import notebooks
from pyvarbridge.workflow.port.recording.log import Ending, Log, Statement, read_log
from pyvarbridge.workflow.port.recording.values import as_text

_QUOTED = re.compile(r"""["']([^"'\n]{1,200})["']""")
_SETWD = re.compile(r"""^[^#\n]*setwd\(\s*["']([^"'\n]+)["']""", re.M)
_NO_PACKAGE = re.compile(r"no package called .([\w.]+)")
_NO_FILE = re.compile(
    r"cannot open (?:compressed )?file '(.+?)'|['\"‘](.+?)['\"’] does not exist"
    r"|does not exist: ['\"‘](.+?)['\"’]"
)
# How many folders above the script its project may be.
_LEVELS = 4


@dataclass(frozen=True)
class Recording:
    """The log of a run. `error` is None if the script ran to its end.

    `lines` is the code that R ran for the script, which for a notebook is its chunks.
    """

    how: ScriptRun
    log: Log
    error: Ending | None
    notes: list[str]
    lines: list[str]
    ran: Path
    _others: dict[str, list[str]] = field(default_factory=dict)

    def file_name(self, path: str) -> str:
        """Return a path of the log as seen from the script's folder."""
        full = Path(path or self.ran).resolve()
        if full == self.ran.resolve():
            return self.how.script.name
        home = self.how.script.parent.resolve()
        return os.path.relpath(full, home) if full.drive == home.drive else str(full)

    def code_of(self, name: str) -> list[str]:
        """Return the lines of R in the file that `file_name` calls `name`."""
        if name == self.how.script.name:
            return self.lines
        path = self.how.script.parent / name
        if name not in self._others:
            self._others[name] = read_lines(path) if path.is_file() else []
        return self._others[name]

    def place_of(self, statement: Statement) -> str:
        """Return "line 3", with the file if that is not the script itself."""
        name = self.file_name(statement.file)
        place = f"line {statement.first_line}"
        return place if name == self.how.script.name else f"{place} of {name}"

    def source_of(self, statement: Statement) -> list[str]:
        lines = self.code_of(self.file_name(statement.file))
        return lines[statement.first_line - 1 : statement.last_line]

    def comments_of(self, statement: Statement) -> dict[int, str]:
        """Return the comments before and inside a statement, by line."""
        lines = self.code_of(self.file_name(statement.file))
        comments = {}
        for number, size in statement.comments.items():
            line = lines[number - 1] if number <= len(lines) else ""
            is_alone = line.lstrip().startswith("#")
            text = (
                line.lstrip()
                if is_alone
                else line.encode()[-size:].decode(errors="ignore")
            )
            comments[number] = text.removeprefix("#'").removeprefix("#").strip()
        return comments


def read_lines(path: Path) -> list[str]:
    return re.split(r"\r\n|\r|\n", as_text(read_bytes(path)).rstrip())


def named_files(files: Sequence[str]) -> list[tuple[str, Path]]:
    """Read ``NAME=PATH`` or ``PATH``. Of NAME, only the last part counts."""
    pairs = []
    for text in files:
        name, _, path = ("", "", text) if os.path.exists(text) else text.rpartition("=")
        pairs.append((last_part(name), check_source(Path(path)).absolute()))
    return pairs


def last_part(path: str) -> str:
    """Return the file's name in a path of any system."""
    return re.split(r"[/\\]", path)[-1]


def find_folder(script: Path, given: Path | None) -> Path:
    """Return the folder from which most of the script's paths lead to a file."""
    if given is not None:
        if not given.is_dir():
            raise DataError(f"There is no folder {str(given)!r} to run the script in.")
        return given.absolute()
    text = "\n".join(read_lines(script))
    if any(os.path.isdir(script.parent / path) for path in _SETWD.findall(text)):
        return script.parent
    paths = set(_QUOTED.findall(text)) - {script.name}
    paths |= {
        "/".join(_QUOTED.findall(parts))
        for parts in re.findall(r"file\.path\(([^()]*)\)", text)
    }

    def files_found(folder: Path) -> int:
        return sum(os.path.isfile(folder / path) for path in paths)

    return max([*script.parents[: _LEVELS + 1], Path.cwd()], key=files_found)


def record(how: ScriptRun, scratch: Path, output: Path, plots: Path) -> Recording:
    """Run the script under the recorder. `output` gets what it prints."""
    lines = read_lines(how.script)
    is_notebook = how.script.suffix.lower() in notebooks.SUFFIXES
    if is_notebook:
        lines = notebooks.as_script(lines)
    ran = how.script
    if is_notebook or not _is_plain_utf8(read_bytes(how.script)):
        ran = scratch / f"{how.script.stem}.R"
        ran.write_bytes("\n".join([*lines, ""]).encode())
    status = record_script(replace(how, script=ran), scratch / "log", output, plots)
    log = read_log(scratch / "log", finished=status == 0)
    if status is not None and not log.started:
        raise RUnavailableError(
            f"R did not start with the recorder: {last_words(output)} Run "
            "`pyvarbridge doctor`."
        )
    notes = []
    if how.folder != how.script.parent:
        notes.append(f"The script was run from {how.folder}.")
    if log.forked:
        notes.append(
            "Calls in forked processes, as under mclapply, were not recorded. Use one "
            "core."
        )
    error = None if status == 0 else _failure(log.ending, status, how.seconds, output)
    return Recording(how, log, error, notes, lines, ran)


def last_words(output: Path) -> str:
    """Return the last lines that a process printed, as one."""
    lines = as_text(read_bytes(output)[-2000:]).splitlines()[-3:]
    return " ".join(line.strip() for line in lines if "Execution halted" not in line)


def _is_plain_utf8(data: bytes) -> bool:
    """Rscript stops at a byte order mark, and at text in another encoding."""
    return as_text(data).encode() == data


def _failure(last: Ending, status: int | None, seconds: float, output: Path) -> Ending:
    if status is None:
        limit = f"it reached the time limit of {seconds:g} seconds."
        return replace(last, message=f"{limit} Give a longer timeout.")
    message = last.message or f"R ended with status {status}. {last_words(output)}"
    remedy = _remedy(message, as_text(read_bytes(output)[-2000:]))
    if remedy:
        message = f"{message.strip().rstrip('.')}. {remedy}"
    return replace(last, message=message.strip())


def _remedy(message: str, printed: str) -> str:
    package = _NO_PACKAGE.search(message)
    if package:
        return (
            f'port installs nothing. Run install.packages("{package[1]}") in R, and '
            "port the script again."
        )
    if "file.choose" in message:
        return "Name the file with --file PATH."
    missing = _NO_FILE.findall(printed if "connection" in message else message)
    if missing:
        name = last_part("".join(missing[-1]))
        return (
            f"If the script reads {name!r}, name that file with --file "
            f"'{name}=PATH', or the folder to run from with --folder."
        )
    return ""
