"""What every result has: it is frozen, prints well and converts to plain data."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.io.documents import plain


def freeze(*values: object) -> None:
    """Make the arrays among `values` read-only."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    def __post_init__(self) -> None:
        freeze(*vars(self).values())

    def _headline(self) -> str:
        raise NotImplementedError

    def _table(self) -> pd.DataFrame | None:
        return None

    def _contents(self) -> Mapping[str, Any]:
        names = [field.name for field in fields(self) if field.name[0] != "_"]
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """Return the contents as plain data that strict JSON can hold."""
        return plain(self._contents())

    def __repr__(self) -> str:
        table = self._table()
        body = "" if table is None else "\n" + table.to_string(max_rows=60, na_rep="")
        return self._headline() + body

    def _repr_html_(self) -> str:
        table = self._table()
        body = "" if table is None else table.to_html(max_rows=60, na_rep="", border=0)
        lines = "<br>".join(map(html.escape, self._headline().splitlines()))
        # These classes keep Jupyter from typesetting a name such as "$x$".
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>{body}</div>'
