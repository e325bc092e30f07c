"""What the rules for models share: their data, their options and their tests."""

import pandas as pd

from pyvarbridge.workflow.port.translation.calls import Call
from pyvarbridge.workflow.port.translation.parts import Part, register
from pyvarbridge.workflow.port.translation.tables.files import with_syntactic_names
from pyvarbridge.workflow.port.translation.tables.frames import has_column_names
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Term,
    Value,
    call_code,
    has_row_names,
)

_TEST: dict[str, str | Part] = {"statistic": "{x}.statistic", "p.value": "{x}.pvalue"}
register("htest", _TEST | {"parameter": "np.squeeze({x}.df)[()]"})
register("lag_test", _TEST | {"parameter": "{x}.lags"})
register("drawn_test", _TEST | {"p.value": Part("{x}.pvalue", random=True)})


def native(function: str, /, *given: Value, **named: Value) -> Code:
    """Return a call of one of pyvarbridge's functions that needs no R."""
    return call_code(f"pvb.{function}", *given, **named, engine="native")


def _has_calendar(term: Term) -> bool:
    return term.kind == "ts" and isinstance(term.value.index, pd.PeriodIndex)


def model_table(call: Call, name: str, prefix: str = "y") -> Term:
    """Return several series under R's names. Only a ts keeps its calendar."""
    data = call[name]
    if not has_column_names(data):
        table = data.key if data.is_table else f"pd.DataFrame({data})"
        names = f"lambda place: {prefix!r} + str(place + 1)"
        table = f"pd.DataFrame({data.array})" if data.is_series else table
        data = call.term(
            f"{table}.rename(columns={names})", data.form if data.is_table else ""
        )
    if has_row_names(data.value) and not _has_calendar(data):
        data = call.term(f"{data}.reset_index(drop=True)")
    return with_syntactic_names(call, data)


def regressors(call: Call, name: str) -> Code | None:
    """Return exogenous series. R matches their rows with the data's by place."""
    if call.get(name) is None:
        return None
    table = model_table(call, name, "exo")
    data = model_table(call, "y" if "y" in call else "x")
    return Code(f"{table}.set_axis({data}.index)")


def model_series(call: Call, name: str, omit_missing: bool = False) -> Code:
    """Return one series, from a vector or from a table of one column."""
    data = call[name]
    if data.ndim == 2 and data.value.shape[1] > 1 or data.cell_type != "number":
        raise call.refuse("data that are not one series of numbers in")
    if _has_calendar(data) or data.is_series and not has_row_names(data.value):
        return (
            Code(f"{data.series}.dropna()")
            if omit_missing and data.value.isna().any(axis=None)
            else data.series
        )
    if omit_missing and pd.isna(call.term(data.flat).value).any():
        return Code(f"pd.Series({data.flat}).dropna().to_numpy()")
    return data.flat


def seed(call: Call) -> Value:
    """Draws are seeded, so that the program prints the same each time."""
    return call.whole("seed") or 1
