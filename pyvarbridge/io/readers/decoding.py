"""Turn a file's bytes into text."""

import codecs

from pyvarbridge.core.errors import DataError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode as `encoding`, or else as the bytes show: Unicode, or Windows-1252."""
    chosen = encoding or _evident_encoding(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise DataError(
            f"{encoding!r} is not an encoding. Try cp1252 or utf-8."
        ) from None
    except ValueError as error:
        if chosen:
            raise DataError(
                f"The file is not valid {chosen} ({error}). Name its encoding with "
                "--encoding, or save it as 'CSV UTF-8'."
            ) from None
        # Digits are the same in every code page, so a wrong guess only garbles names.
        text = content.decode("cp1252", "replace")
        notes.append(
            "The file is not UTF-8, and was read as Windows-1252. If names look wrong, "
            "give its --encoding, such as cp1250 or cp1251."
        )
    if "\0" in text:
        raise DataError("The file is not text. Save it as 'CSV UTF-8' or as .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _evident_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark or a pattern of zeros shows."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    # In UTF-16, every other byte of a digit or a separator is zero.
    start = content[:4096]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    return None
