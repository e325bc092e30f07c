"""What every result has: it is frozen, prints well and converts to plain data."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import EngineName
from pyvarbridge.io.documents import Document, plain


def freeze(*values: object) -> None:
    """Make the arrays among `values` read-only."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.setflags(write=False)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The base of every result.

    A subclass gives `_headline`, and perhaps `_table`, to say how it prints. Its public
    fields go into `to_dict`, unless it gives its own `_contents`.
    """

    def __post_init__(self) -> None:
        freeze(*vars(self).values())

    def _repeated(self, engine: EngineName) -> Self:
        """Return the same result as `engine` computes it, from the user's data on."""
        if "_recipe" not in vars(self):
            raise DataError(
                f"This {type(self).__name__} cannot be checked by itself. Give "
                "crosscheck the data, or a result straight from a function of vars or "
                "urca's kind, such as adf() or a fit's irf()."
            )
        return vars(self)["_recipe"].follow(engine)

    def _headline(self) -> str:
        raise NotImplementedError

    def _table(self) -> pd.DataFrame | None:
        return None

    def _contents(self) -> Mapping[str, object]:
        names = [field.name for field in fields(self) if not field.name.startswith("_")]
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> Document:
        """Return the contents as plain data that strict JSON can hold.

        Returns
        -------
        dict
            Lists, text and numbers by name. A table becomes a dict of its `index`,
            `columns` and `data`, row by row. NaN and infinity become None.
        """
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
