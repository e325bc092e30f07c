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
    if any(_same_file(path, one) for one in inputs):
        raise DataError(f"{str(path)!r} is an input. Choose another output file.")


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(
            f"Cannot make the folder {str(path)!r}: {error.strerror}. Choose another."
        ) from None


def write_atomically(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode("utf-8", "replace"))


def clear_drafts(path: Path) -> None:
    """Remove what killed writers of `path` have left. No other may be at work."""
    target = path.resolve()
    for draft in target.parent.glob(
        f"{glob.escape(_draft_prefix(target))}{'[0-9a-f]' * 32}.tmp"
    ):
        with suppress(OSError):
            draft.unlink()


def _draft_prefix(target: Path) -> str:
    """A name has at most 255 bytes, so a long one is cut and made distinct again."""
    name = os.fsencode(target.name)
    return (
        f".{target.name}."
        if len(name) < 200
        else f".{target.name[:40]}{zlib.crc32(name):x}."
    )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, and put it in the place of `path` in one step.

    A failure, or a killed process, so leaves the old file whole.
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
