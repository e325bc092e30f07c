"""Which files in the output folder `port` may replace.

Only those that it wrote itself, that nobody has changed since, and that the script did
not read. Everything is first made in a temporary folder, so a refusal changes nothing.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pyvarbridge.core.errors import DataError
from pyvarbridge.io.files import make_folder, read_bytes, replacing, write_atomically

# How long before and after its JSON a run without a list wrote its other files.
_SECONDS_BEFORE = 3600
_SECONDS_AFTER = 2


def digest(path: Path) -> str:
    """Return the SHA-256 of a file's contents."""
    return hashlib.sha256(read_bytes(path)).hexdigest()


class OutputFolder:
    """The output folder of one script, with a hidden list of the files that are ours.

    Create it before the script runs, so that it can tell what the script has read.
    """

    def __init__(self, folder: Path, stem: str) -> None:
        self.folder = folder
        self._list = folder / f".{stem}.port-files.json"
        self._written = self._read_list() or _unlisted_output(folder, stem)
        self._marks: dict[str, int] = {}

    def check(self, names: Iterable[str]) -> None:
        """Refuse if writing one of these files would lose somebody's work."""
        for name in names:
            path = self.folder / name
            if os.path.lexists(path) and not self._is_ours(name):
                raise DataError(
                    f"{str(path)!r} was written or changed by someone else, and would "
                    "be lost. Move it, or choose another output folder."
                )
            if os.path.lexists(path.parent) and not path.parent.is_dir():
                raise DataError(
                    f"{str(path.parent)!r} is not a folder. Move it, or choose another "
                    "output folder."
                )

    def watch_reading(self) -> None:
        """Set back the access time of our files, which any reader then moves on.

        This also sees a reader in compiled code, or in another process.
        """
        for name in filter(self._is_ours, self._written):
            path = self.folder / name
            with suppress(OSError):
                os.utime(path, ns=(0, path.stat().st_mtime_ns))
                self._marks[name] = path.stat().st_atime_ns

    def files_read(self) -> list[Path]:
        """Return those of our files that were read since `watch_reading`."""
        paths = {self.folder / name: mark for name, mark in self._marks.items()}
        return [
            path
            for path, mark in paths.items()
            if path.exists() and path.stat().st_atime_ns != mark
        ]

    def publish(self, drafts: Path, inputs: Iterable[Path]) -> None:
        """Copy the files under `drafts` here, unless one would replace an input."""
        names = sorted(
            path.relative_to(drafts).as_posix()
            for path in drafts.rglob("*")
            if path.is_file()
        )
        names = [name for name in names if not self._was_drawn_again(name)]
        protected = {_identity(path) for path in inputs if path.exists()}
        for name in names:
            path = self.folder / name
            if path.exists() and _identity(path) in protected:
                raise DataError(
                    f"The script reads {str(path)!r}, which would be replaced. Choose "
                    "another output folder."
                )
        self.check(names)
        make_folder(self.folder)
        try:
            for name in names:
                make_folder((self.folder / name).parent)
                with replacing(self.folder / name) as draft:
                    shutil.copyfile(drafts / name, draft)
                self._written[name] = digest(drafts / name)
        finally:
            write_atomically(self._list, json.dumps(self._written, indent=1))

    def _was_drawn_again(self, name: str) -> bool:
        """The program draws its plots anew at each run. Those are left as they are."""
        is_its_plot = "_plots/python_" in name and os.path.lexists(self.folder / name)
        return is_its_plot and not self._is_ours(name)

    def _is_ours(self, name: str) -> bool:
        path = self.folder / name
        if path.is_symlink() or not path.is_file():
            return False
        return self._written.get(name) == digest(path)

    def _read_list(self) -> dict[str, str]:
        if not os.path.lexists(self._list):
            return {}
        with suppress(OSError, ValueError):
            found = json.loads(self._list.read_bytes())
            if isinstance(found, dict) and not self._list.is_symlink():
                return {str(name): str(known) for name, known in found.items()}
        raise DataError(
            f"{str(self._list)!r} is not the list that port keeps of its files. Move "
            "it, or choose another output folder."
        )


def _identity(path: Path) -> tuple[int, int]:
    """The same for every link to one file."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _unlisted_output(folder: Path, stem: str) -> dict[str, str]:
    """Return the files of a run that left no list, as version 0.1 did not.

    Its JSON has the hash of the Python alone. Another file counts as unchanged if the
    run names it, and if it was last written during that run.
    """
    verdicts = folder / f"{stem}.port.json"
    try:
        found = json.loads(verdicts.read_bytes())
        named = {key: folder / Path(path).name for key, path in found["files"].items()}
        python = named.pop("python")
        written = {python.name: str(found["python_sha256"])}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
    paths = list(named.values())
    if "plots" in named:
        paths += named["plots"].glob("*")
    if "data" in named and python.is_file():
        text = read_bytes(python).decode("utf-8", "replace")
        tables = re.findall(r'\bread\(\s*"(\w+)"', text)
        paths += [named["data"] / f"{table}.csv" for table in tables]
    ended = verdicts.stat().st_mtime
    for path in filter(Path.is_file, paths):
        if -_SECONDS_BEFORE < path.stat().st_mtime - ended < _SECONDS_AFTER:
            written[path.relative_to(folder).as_posix()] = digest(path)
    return written
