"""The envelope of a model file: its version, checksum and lock."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyvarbridge.core.errors import ConflictError, DataError
from pyvarbridge.io.documents import Document
from pyvarbridge.io.files import (
    check_destination,
    clear_drafts,
    read_bytes,
    write_atomically,
)

FORMAT = "pyvarbridge-model"
#: The newest version of the format.
VERSION = 3
_SECONDS_TO_WAIT = 600


def sealed(contents: Document) -> Document:
    """Add the format, the newest version if none is named, and a checksum."""
    document = {"format": FORMAT, "version": VERSION, **contents}
    canonical = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return document | {"checksum": hashlib.sha256(canonical.encode()).hexdigest()}


def read_document(path: Path) -> Document:
    """Return a model file's contents, if it is whole and of a version that we know."""
    content = read_bytes(path)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise damaged(path, "it is not complete JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(
            f"{str(path)!r} is not a pyvarbridge model. Give a file that "
            "`pyvarbridge fit` or save() wrote."
        )
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise DataError(
            f"{str(path)!r} has format version {version}, from a newer pyvarbridge; "
            f"this one reads up to version {VERSION}. Upgrade pyvarbridge."
        )
    contents = {key: value for key, value in document.items() if key != "checksum"}
    if sealed(contents) != document:
        raise damaged(path, "its contents do not match its checksum")
    return document


def write_document(path: Path, document: Document, expected: str | None) -> None:
    """Write, unless the file's checksum is no longer the `expected` one.

    The caller holds the lock.
    """
    if expected is not None and path.exists():
        if read_document(path)["checksum"] != expected:
            raise ConflictError(
                f"{str(path)!r} has changed since this model was loaded, and saving "
                "would lose that change. Load it again and repeat the update, or pass "
                "overwrite=True."
            )
    # One key to a line, so that a reader can find the settings among the numbers.
    fields = (
        f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in document.items()
    )
    write_atomically(path, "{\n" + ",\n".join(fields) + "\n}\n")


def write_tracked(
    path: Path, document: Document, checksums: dict[Path, str], overwrite: bool
) -> None:
    """Write a model that remembers the `checksums` of the files that it has used."""
    file = path.resolve()
    write_document(path, document, None if overwrite else checksums.get(file))
    checksums[file] = document["checksum"]


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers of `path` waiting. The lock ends with the process."""
    import filelock

    check_destination(path)
    target = path.resolve()
    lock = filelock.FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(timeout=_SECONDS_TO_WAIT)
    except filelock.Timeout:
        raise ConflictError(
            f"Another process has been updating {str(path)!r} for {_SECONDS_TO_WAIT} "
            "seconds. Try again when it has finished."
        ) from None
    except OSError as error:
        raise DataError(
            f"Cannot lock {str(path)!r}: {error.strerror}. Keep the model in a folder "
            "that you can write."
        ) from None
    try:
        clear_drafts(path)
        yield
    finally:
        lock.release()


def damaged(path: Path, cause: str) -> DataError:
    """Return the error for a file that is not whole."""
    return DataError(
        f"The model file {str(path)!r} is damaged: {cause}. Restore a copy, or fit "
        "the model again."
    )
