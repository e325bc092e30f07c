"""A helper that reads tables, series and lists from R's own files, without R."""

from pathlib import Path

import numpy as np
import pandas as pd

from pyvarbridge.workflow.port.translation.helpers.series import regular_times


class RFile:
    """An .rds or .RData file, in the format of the manual "R Internals", section 1.8.

    `contents` is the saved value, or for .RData a dictionary of the saved values.
    """

    def __init__(self, path: Path) -> None:
        import bz2
        import gzip
        import io
        import lzma

        data = Path(path).read_bytes()
        if data.startswith(b"\x1f\x8b"):
            data = gzip.decompress(data)
        elif data.startswith(b"BZh"):
            data = bz2.decompress(data)
        elif data.startswith(b"\xfd7zXZ"):
            data = lzma.decompress(data)
        self.stream = io.BytesIO(data[data.index(b"X\n", 0, 8) + 2 :])
        self.symbols: list[object] = []
        if self.numbers(">i4", 3)[0] == 3:
            self.stream.read(self.count())  # The name of the encoding.
        self.contents = self.item()

    def numbers(self, kind: str, count: int) -> np.ndarray:
        return np.frombuffer(self.stream.read(count * int(kind[-1])), kind)

    def count(self) -> int:
        return int(self.numbers(">i4", 1)[0])

    def item(self) -> object:
        """Read the next value, and give it its labels."""
        return self.labelled(*self.parts())

    def parts(self) -> tuple:
        """Read the next value. Return its cells and its attributes."""
        flags = self.count()
        kind = flags & 255
        if kind == 254:
            return None, {}
        if kind == 255:
            return self.symbols[(flags >> 8) - 1], {}
        if kind == 1:
            self.symbols.append(self.item())
            return self.symbols[-1], {}
        if kind == 2:  # A list of pairs, each of a name and a value.
            name = self.item() if flags & 1024 else None
            first = self.parts()
            rest = self.parts()[0] or []
            return [(name, first), *rest], {"pairs": True}
        if kind == 238:  # A vector in a compact form.
            form = self.parts()[0][0][1][0]
            state = self.parts()[0]
            if form.startswith("compact"):
                cells = state[1] + state[2] * np.arange(state[0])
            elif form == "deferred_string":
                cells = np.array([f"{x:.15g}" for x in state[0][1][0]], dtype=object)
            else:
                cells = state[0]
            return cells, self.item() or {}
        cells = self.cells(kind, self.count(), is_latin=bool(flags & 16384))
        return cells, self.item() if flags & 512 else {}

    def cells(self, kind: int, count: int, is_latin: bool) -> object:
        if kind == 9:
            text = self.stream.read(max(count, 0))
            return (
                text.decode("latin-1" if is_latin else "utf-8") if count >= 0 else None
            )
        if kind in (10, 13):
            found = self.numbers(">i4", count).astype(int)
            if (found == -(2**31)).any():
                return np.where(found == -(2**31), np.nan, found)
            return found.astype(bool) if kind == 10 else found
        if kind == 14:
            found = self.numbers(">f8", count).astype(float)
            return np.where(np.isnan(found), np.nan, found)
        if kind == 16:
            return np.array([self.item() for _ in range(count)], dtype=object)
        if kind == 19:
            return [self.item() for _ in range(count)]
        raise ValueError("The file holds more than tables, series and lists.")

    def labelled(self, cells: np.ndarray, attributes: dict) -> object:
        if "pairs" in attributes:
            return {name: self.labelled(*value) for name, value in cells}
        classes = list(attributes.get("class", []))
        if "data.frame" in classes:
            table = pd.DataFrame(dict(zip(attributes["names"], cells)))
            names = attributes["row.names"]
            return table.set_axis(names) if names.dtype == object else table
        if "factor" in classes:
            codes = np.nan_to_num(cells).astype(int) - 1
            return pd.Series(pd.Categorical.from_codes(codes, attributes["levels"]))
        if "Date" in classes or "POSIXct" in classes:
            return pd.Series(
                pd.to_datetime(cells, unit="D" if "Date" in classes else "s")
            )
        if isinstance(cells, list) and "names" in attributes:
            return dict(zip(attributes["names"], cells))
        rows, columns = attributes.get("dimnames", [attributes.get("names"), None])
        if "dim" in attributes:
            cells = cells.reshape(attributes["dim"].astype(int), order="F")
        if "tsp" in attributes:
            rows = regular_times(attributes["tsp"][0], len(cells), attributes["tsp"][2])
        elif "zoo" in classes:
            seconds = "s" if "xts" in classes else None
            rows = pd.DatetimeIndex(pd.to_datetime(attributes["index"], unit=seconds))
        if rows is None and columns is None:
            return cells
        return (
            pd.DataFrame(cells, rows, columns)
            if cells.ndim == 2
            else pd.Series(cells, rows)
        )
