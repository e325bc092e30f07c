"""Read and write whole files, with clear errors and no partial output."""

import glob
import os
import shutil
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyvarbridge.core.errors import DataError


def check_source(path: Path) -> Path:
    """Refuse a path that cannot be read."""
    if not path.is_fifo():  # A pipe can be opened only once.
        read_bytes(path, 0)
    return path


def read_bytes(path: Path, most: int = -1) -> bytes:
    """Return a file's content, or its first `most` bytes."""
    try:
        with open(path, "rb") as file:
            return file.read(most)
    except OSError as error:
        raise DataError(
            f"Cannot read {str(path)!r}: {error.strerror}. Check the path."
        ) from None


def check_destination(path: Path, *inputs: Path) -> None:
    """Refuse a path that cannot be written, or that is one of the `inputs`."""
    if path.is_dir():
        raise DataError(f"{str(path)!r} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise DataError(
            f"There is no folder {str(path.parent)!r}. Create it, or choose another."
        )
    if any(_same_file(path, source) for source in inputs):
        raise DataError(f"{str(path)!r} is an input. Choose another output file.")


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def make_folder(path: Path) -> None:
    """Make a folder and those above it, unless it is there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(
            f"Cannot make the folder {str(path)!r}: {error.strerror}. Choose another."
        ) from None


def write_atomically(path: Path, text: str) -> None:
    """Write `text` as UTF-8, so that `path` is at every moment a whole file."""
    with replacing(path) as draft:
        draft.write_bytes(text.encode("utf-8", "replace"))


def clear_drafts(path: Path) -> None:
    """Remove the drafts that killed writers of `path` have left.

    The caller must make sure that nobody else is writing `path`.
    """
    target = path.resolve()
    prefix = glob.escape(_draft_prefix(target))
    any_uuid = "[0-9a-f]" * 32
    for draft in target.parent.glob(f"{prefix}{any_uuid}.tmp"):
        with suppress(OSError):
            draft.unlink()


def _draft_prefix(target: Path) -> str:
    """Return how the names of the drafts of `target` begin."""
    name = os.fsencode(target.name)
    if len(name) < 200:
        return f".{target.name}."
    # A name has at most 255 bytes, so a long one is cut and made distinct again.
    return f".{target.name[:40]}{zlib.crc32(name):x}."


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, and put it in the place of `path` in one step.

    The old file stays whole if the writing fails, or the process is killed.
    """
    target = path.resolve()
    draft = target.with_name(f"{_draft_prefix(target)}{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(exist_ok=True)
        draft.touch(exist_ok=False)
        yield draft
        with open(draft, "ab") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise DataError(
            f"Cannot write {str(path)!r}: {error.strerror}. Choose another place."
        ) from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
