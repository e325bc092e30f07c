"""Dates, in base R, lubridate and zoo. Months and quarters are pandas' periods."""

import re

from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.terms import Code, Term, call_code

_FIELDS = {"year": "year", "month": "month", "quarter": "quarter", "day": "day"}
_FIELDS |= {"mday": "day", "yday": "dayofyear"}
_PERIODS = {"year": "Y", "quarter": "Q", "month": "M", "day": "D"}
_ORDERS = {
    "ymd": "%Y %m %d",
    "dmy": "%d %m %Y",
    "mdy": "%m %d %Y",
    "ym": "%Y %m",
    "my": "%m %Y",
}


def times_of(term: Term) -> Code:
    """Return the code on which a date's methods are called."""
    return Code(term.key if term.is_scalar else f"{term.series}.dt")


def _parse(call: Call, x: Term, pattern: Term | str | None) -> Term:
    if x.is_scalar and pattern is None:
        return call.term(f"pd.Timestamp({x})")
    if x.cell_type != "text":
        x = call.apply("as.character", x)
    texts = x.key if x.is_scalar else x.series
    options = {"format": pattern, "errors": None if pattern is None else "coerce"}
    return call.term(call_code("pd.to_datetime", Code(texts), **options))


@rule("as.Date as_date as.Date.yearmon as.Date.yearqtr", "x format origin tz frac")
@rule("as.POSIXct as.POSIXlt as_datetime", "x tz format")
@rule("strptime", "x format tz")
def _as_date(call: Call) -> Term:
    x = call["x"]
    call.ignore("tz")
    if x.cell_type == "date":
        call.ignore("format origin")
        return call.term(f"{times_of(x)}.normalize()") if "ate" in call.name else x
    if x.kind == "ts" and x.is_series:
        return call.term(f"pd.Series({x}.index.to_timestamp())")
    if x.cell_type == "period":
        is_end = call.constant("frac", 0) == 1
        code = f"{times_of(x)}.to_timestamp()"
        if is_end:
            code = f"{times_of(call.term(f'{times_of(x)}.end_time'))}.normalize()"
        return call.term(code)
    if x.cell_type == "number" and "format" not in call:
        origin = call.either("origin", "1970-01-01")
        days = x.key if x.is_scalar else x.series
        return call.term(f"pd.to_datetime({days}, unit='D', origin={origin})")
    return _parse(call, x, call.get("format"))


@rule(" ".join(_ORDERS), "x")
def _by_order(call: Call) -> Term:
    """Find the layout in the first text. A date in another layout is an error."""
    x = call["x"]
    if x.cell_type == "date":
        return x
    if x.cell_type != "text":
        x = call.apply("as.character", x)
    first = x.value if x.is_scalar else call.term(f"{x.series}.dropna().iloc[0]").value
    fields = _ORDERS[call.name].split()
    pieces = re.split(r"([\W_]+)", first)
    if len(pieces) == 2 * len(fields) - 1:
        for place, field in enumerate(fields):
            piece = pieces[2 * place]
            if piece.isalpha():
                field = "%b" if len(piece) == 3 else "%B"
            pieces[2 * place] = "%y" if field == "%Y" and len(piece) == 2 else field
        fields = pieces
    texts = x.key if x.is_scalar else x.series
    if not x.is_scalar and (call.term(texts).value == "NA").any():
        texts = f"{texts}.replace('NA', np.nan)"
    return call.term(f"pd.to_datetime({texts}, format={''.join(fields)!r})")


@rule("ymd_hms", "x")
def _with_clock(call: Call) -> Term:
    return _parse(call, call["x"], None)


@rule("as.yearmon as.yearqtr yearmonth yearquarter yq", "x format")
def _as_period(call: Call) -> Term:
    x = call["x"]
    code = "M" if "mon" in call.name else "Q"
    if x.kind == "ts" and x.is_series:
        periods = call.term(f"pd.Series({x}.index).dt.asfreq({code!r})")
    elif x.cell_type == "period":
        periods = call.term(f"{times_of(x)}.asfreq({code!r}, 'start')")
    elif x.cell_type == "number":
        months = f"np.floor({x.flat} * 12 + 1e-4).astype(int) - 1970 * 12"
        dates = f"pd.Series(({months}).astype('datetime64[M]'))"
        periods = call.term(
            f"{dates}.dt.to_period({code!r}){'.item()' if x.is_scalar else ''}"
        )
    elif (
        x.cell_type != "date"
        and code == "Q"
        and "%d" not in call.constant("format", "")
    ):
        periods = _parse_quarters(call, x)
    else:
        call.ignore("format")
        days = x if x.cell_type == "date" else _parse(call, x, call.get("format"))
        periods = call.term(f"{times_of(days)}.to_period({code!r})")
    return call.apply("as.Date", periods) if call.name == "yq" else periods


def _parse_quarters(call: Call, x: Term) -> Term:
    pattern = call.constant("format", "%Y %q")
    is_year_first = pattern.find("%Y") < pattern.find("%q")
    parts = (
        (r"(\d{4})\D*0?(\d)", r"\1Q\2")
        if is_year_first
        else (r"\D*(\d)\D*(\d{4})", r"\2Q\1")
    )
    texts = (
        f"{x.series}.astype(str).str.replace({parts[0]!r}, {parts[1]!r}, regex=True)"
    )
    periods = f"pd.Series(pd.PeriodIndex({texts}, freq='Q'))"
    return call.term(f"{periods}.item()" if x.is_scalar else periods)


@rule(" ".join(_FIELDS), "x")
def _field(call: Call) -> Term:
    x = call["x"]
    if x.cell_type == "text":
        x = _parse(call, x, None)
    return call.term(f"{times_of(x)}.{_FIELDS[call.name]}")


@rule("floor_date", "x unit")
def _floor(call: Call) -> Term:
    periods = call.term(
        f"{times_of(call['x'])}.to_period({call.choice('unit', _PERIODS)!r})"
    )
    return call.term(f"{times_of(periods)}.to_timestamp()")


@rule("make_date ISOdate", "year month day")
def _make_date(call: Call) -> Term:
    parts = [call.either(name, 1) for name in ("year", "month", "day")]
    if all(part.is_scalar for part in parts):
        return call.term(call_code("pd.Timestamp", *(part.whole for part in parts)))
    fields = ", ".join(
        f"{x!r}: {y.array}" for x, y in zip(("year", "month", "day"), parts)
    )
    return call.term(f"pd.to_datetime(pd.DataFrame({{{fields}}}))")


@rule("days weeks years months", "x")
def _offset(call: Call) -> Term:
    x = call["x"]
    if x.cell_type == "date":
        return call.term(f"{times_of(x)}.month_name()")
    return call.term(f"pd.DateOffset({call.name}={x.whole})")


@rule("%m+% %m-%", "e1 e2")
def _add_months(call: Call) -> Term:
    return call.apply(call.name[2], call["e1"], call["e2"])


@rule("<dates>", "from to by length.out")
def _date_sequence(call: Call) -> Term:
    step = call.constant("by", 1)
    count, _, unit = (step if isinstance(step, str) else f"{step} day").rpartition(" ")
    units = [
        x
        for x in ("days", "weeks", "months", "quarters", "years")
        if x.startswith(unit)
    ]
    if not units:
        raise call.refuse(f"steps of {step} in")
    number = int(count or 1) * (3 if units[0] == "quarters" else 1)
    offset = f"pd.DateOffset({units[0].replace('quarters', 'months')}={number})"
    end = call["to"].single if "to" in call else None
    options = {"end": end, "count": call.whole("length.out")}
    return call.term(
        call_code("date_sequence", call["from"].single, Code(offset), **options)
    )


@rule("Sys.Date today", "")
def _today(call: Call) -> Term:
    return call.term("pd.Timestamp.today().normalize()")


@rule("Sys.time", "")
def _now(call: Call) -> Term:
    call.scope.findings.random = True  # No two runs have the same.
    return call.term("pd.Timestamp.now()")
