"""Keep R's value of a statement that is not translated, with all that it depends on."""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from pyvarbridge.workflow.port.checking.outcomes import Frozen
from pyvarbridge.workflow.port.recording.log import Statement
from pyvarbridge.workflow.port.recording.syntax import (
    ASSIGNMENTS,
    Apply,
    Node,
    calls_in,
    function_of,
    name_of,
    nodes_of,
    walk,
)
from pyvarbridge.workflow.port.recording.values import Entry, RValue
from pyvarbridge.workflow.port.translation import from_r
from pyvarbridge.workflow.port.translation.helpers.program import (
    fingerprint_of,
    restore_value,
)
from pyvarbridge.workflow.port.translation.scope import Scope
from pyvarbridge.workflow.port.translation.terms import Value

#: These can reach any variable.
_BY_NAME = set(
    "get get0 mget eval evalq exists ls source sys.source environment".split()
)
#: These take something from outside that no file of the script's holds.
_OUTSIDE = set(
    """
    Sys.time Sys.Date date now today Sys.getenv commandArgs readline system system2
    list.files list.dirs dir Sys.glob url download.file getSymbols dbGetQuery
    dbReadTable sqlQuery tq_get pipe
    """.split()
)
_OUTSIDE_PACKAGES = set(
    """
    httr httr2 curl RCurl rvest fredr Quandl WDI wbstats eurostat OECD rdbnomics
    pdfetch rbcb sidrar ipeadatar GetBCBData BETS imfr ecb DBI RODBC googlesheets4
    """.split()
)


def names_in_statement(node: Node) -> set[str]:
    """Return every name that code may read, also as a text or as a function."""
    if function_of(node) in ASSIGNMENTS and name_of(nodes_of(node)[0]):
        return names_in_statement(nodes_of(node)[1])
    names = set()
    parts = {id(x.nodes[1]) for x in calls_in(node) if x.function in ("$", "@")}
    for one in walk(node):
        if id(one) not in parts:
            names.add(one.function if isinstance(one, Apply) else name_of(one))
    return names


class Dependencies:
    """Follows which variables and files a statement can depend on.

    A function, a formula or an environment has no value in Python, so a statement that
    uses one depends on what that was made of.
    """

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._made_of: dict[str, set[str]] = {}
        #: Names that R may have put somewhere that has no variable, as attach() does.
        self._hidden: set[str] = set()
        self._files: list[Path] = []
        self._has_reached_outside = False

    def names_reached(self, node: Node) -> set[str]:
        reached = names_in_statement(node)
        waiting = list(reached)
        while waiting:
            new = self._made_of.get(waiting.pop(), set()) - reached
            reached |= new
            waiting += new
        return reached

    def note(
        self, statement: Statement, written: Iterable[str], is_translated: bool
    ) -> None:
        """Take note of a statement that has been dealt with."""
        names = names_in_statement(statement.syntax)
        for name in written:
            value = statement.changed.get(name, RValue())
            if self.scope.values.get(self.scope.name_for(name)) is None or _has_gaps(
                value
            ):
                self._made_of[name] = self._made_of.get(name, set()) | names
            else:
                self._made_of.pop(name, None)
        if (
            not is_translated
            and not statement.visible
            and not statement.changed
            and not statement.printed
        ):
            self._hidden |= names
        self._files += [
            x for x in statement.reads if x not in (*statement.made, *self._files)
        ]
        self._has_reached_outside |= self._reaches_outside(statement, names)

    def freeze(self, statement: Statement, values: dict[str, RValue]) -> Frozen:
        """Define R's values in the scope, and return them with their inputs."""
        scope = self.scope
        names = self.names_reached(statement.syntax) | self._hidden
        takes_all = bool(names & _BY_NAME or statement.made)
        inputs = {}
        for name in sorted(scope.forms):
            python = scope.name_for(name)
            if (takes_all or name in names) and scope.values.get(python) is not None:
                inputs[python] = python, fingerprint_of(scope.values[python])
        for name in sorted(
            names & set(scope.script.data_sets) & set(scope.files.data_sets)
        ):
            inputs.setdefault(name, (name, fingerprint_of(scope.shared[name])))
        paths = [*statement.reads, *(self._files if statement.made else ())]
        for path in (
            path for path in paths if path not in statement.made and path.exists()
        ):
            inputs[path.name] = scope.name_file(path), fingerprint_of(path)
        if (
            self._reaches_outside(statement, names)
            or statement.made
            and self._has_reached_outside
        ):
            today = fingerprint_of(datetime.date.today())
            inputs["the date (it takes data from outside)"] = (
                "datetime.date.today()",
                today,
            )
        saved = {}
        for name, value in values.items():
            python = scope.name_for(name)
            scope.forget(name)
            scope.forms[name] = from_r.form_of(value)
            saved[python] = as_saved(None)
            # A value that Python cannot hold is None, and no translation may use it.
            with suppress(ValueError, TypeError):
                entry = as_saved(from_r.python_value(value))
                if from_r.is_complete(value):
                    scope.values[python] = restore_value(entry)
                    saved[python] = entry
        return Frozen(saved, inputs)

    def _reaches_outside(self, statement: Statement, names: set[str]) -> bool:
        packages = {statement.homes.get(name, name) for name in names}
        packages |= {call.package for call in calls_in(statement.syntax)}
        texts = [
            self.scope.values.get(self.scope.name_for(x))
            for x in names & set(self.scope.forms)
        ]
        has_address = any(
            "://" in text for text in (*names, *texts) if isinstance(text, str)
        )
        called = {name for name in names & _OUTSIDE if name not in self.scope.forms}
        called -= {"date", "dir", "url", "now", "today"} - {
            x.function for x in calls_in(statement.syntax)
        }
        return bool(called or packages & _OUTSIDE_PACKAGES or has_address)


def _has_gaps(value: RValue) -> bool:
    """Tell whether some part of a value was not recorded."""
    if value.type == "stack":
        return False
    return not from_r.is_complete(value) or any(map(_has_gaps, value))


def as_saved(value: Value) -> Entry:
    """Return a value as the JSON that the program's `restore_value` reads."""
    if isinstance(value, list):
        return {"kind": "list", "cells": list(map(as_saved, value))}
    if isinstance(value, dict):
        return {
            "kind": "dict",
            "names": list(value),
            "cells": list(map(as_saved, value.values())),
        }
    if isinstance(value, pd.DataFrame):
        columns = [as_saved(column) for _, column in value.items()]
        return {"kind": "table", "names": value.columns.tolist(), "cells": columns}
    if isinstance(value, np.ndarray):
        return _saved_cells(pd.Series(value.ravel())) | {
            "kind": "array",
            "shape": value.shape,
        }
    if isinstance(value, (pd.Timestamp, pd.Period, complex)) or value is pd.NaT:
        return _saved_cells(pd.Series([value])) | {"kind": "one"}
    if not isinstance(value, pd.Series):
        return {"kind": "plain", "cells": value}
    is_factor = isinstance(value.dtype, pd.CategoricalDtype)
    is_numbered = isinstance(value.index, pd.RangeIndex)
    return _saved_cells(value.astype(object) if is_factor else value) | {
        "kind": "series",
        "levels": list(value.cat.categories) if is_factor else None,
        "index": None if is_numbered else as_saved(pd.Series(value.index)),
        "index_name": value.index.name,
    }


def _saved_cells(column: pd.Series) -> Entry:
    kind = (
        "object"
        if pd.api.types.is_string_dtype(column.dtype)
        and not isinstance(column.dtype, pd.PeriodDtype)
        else str(column.dtype)
    )
    cells = [x if isinstance(x, (str, float, int)) else str(x) for x in column.tolist()]
    return {"type": kind.replace("A-DEC", "Y").replace("Y-DEC", "Y"), "cells": cells}
