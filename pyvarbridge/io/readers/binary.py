"""Formats that hold typed columns, Stata's and Parquet, and files that are packed."""

import gzip
import io
import re
import zipfile
import zlib
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import LIMITS, check_limit
from pyvarbridge.core.text import quoted
from pyvarbridge.core.time.labels import periods
from pyvarbridge.io.readers.extras import optional

_BYTES = "bytes in a file"


def typed_table(content: bytes) -> tuple[pd.DataFrame, str] | None:
    """The table and its format's name, or None if it is of neither."""
    if content.startswith(b"PAR1"):
        optional("pyarrow", "parquet", "A Parquet file")
        name, read = "Parquet", lambda: pd.read_parquet(io.BytesIO(content))
    elif re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", content):
        name, read = "Stata", lambda: _stata(content)
    else:
        return None
    try:
        return read(), name
    except Exception as error:  # A damaged file can fail anywhere in its parser.
        raise DataError(
            f"The file cannot be read as {name} ({type(error).__name__}). Save it "
            "again, "
            "or as CSV."
        ) from None


def _stata(content: bytes) -> pd.DataFrame:
    """pandas gives a quarter its first day. Stata's own count shows what it was."""
    table, stored = (
        pd.read_stata(
            io.BytesIO(content), convert_dates=dates, convert_categoricals=False
        )
        for dates in (True, False)
    )
    for name in table.select_dtypes("datetime"):
        if table[name].notna().all():
            year, month = table[name].dt.year, table[name].dt.month
            for per_year, origin in ((12, 1960), (4, 1960), (1, 0)):
                part = (month - 1) * per_year // 12
                if np.array_equal(stored[name], (year - origin) * per_year + part):
                    table[name] = periods(year, part + 1, per_year)
                    break
    return table


def unpacked(content: bytes, member: str | None) -> tuple[bytes, bool]:
    """The file inside a .gz or a .zip, and whether `member` chose it."""
    try:
        if content.startswith(b"\x1f\x8b"):
            return _within_limit(gzip.open(io.BytesIO(content))), False
        if not content.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(
            io.BytesIO(content)
        ):
            return content, False
        archive = zipfile.ZipFile(io.BytesIO(content))
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return content, False
        names = [
            x
            for x in archive.namelist()
            if not re.search(r"(?i)meta_?data|readme|__macosx|/$", x)
        ]
        if member not in names and len(names) != 1:
            raise DataError(
                f"The archive holds several files. Choose {quoted(names, 'or')} with "
                "--sheet."
            )
        chosen = str(member) if member in names else names[0]
        return _within_limit(archive.open(chosen)), member in names
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(
            f"The file cannot be unpacked ({error}). Download it again."
        ) from None


def _within_limit(file: Any) -> bytes:
    content = file.read(LIMITS[_BYTES] + 1)
    check_limit(_BYTES, len(content), "Keep fewer rows or columns.")
    return content
