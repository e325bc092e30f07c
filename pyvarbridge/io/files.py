"""Read and write whole files, with clear errors and no partial output."""

import os
import shutil
import uuid
from pathlib import Path

from pyvarbridge.core.errors import DataError


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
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
    if path.exists() and any(one.exists() and path.samefile(one) for one in inputs):
        raise DataError(f"{str(path)!r} is an input. Choose another output file.")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(
            f"Cannot make the folder {str(path)!r}: {error.strerror}. Choose another."
        ) from None


def write_atomically(path: Path, text: str) -> None:
    """Replace `path` in one step, so that a failure leaves the old file whole."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(exist_ok=True)
        with open(draft, "xb") as file:
            file.write(text.encode("utf-8"))
            file.flush()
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
