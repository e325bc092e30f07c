"""Time series: ts, zoo and xts. The three differ in how they lag and difference."""

from pyvarbridge.workflow.port.recording.syntax import name_of
from pyvarbridge.workflow.port.translation.base.applying import bound, result_for
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.functions import parameter_name
from pyvarbridge.workflow.port.translation.tables.frames import has_column_names
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    Code,
    Term,
    call_code,
    literal,
)

_ROLLING = {
    "rollmean": "mean",
    "rollsum": "sum",
    "rollmax": "max",
    "rollmedian": "median",
}
_PERIODS = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}


def _time(call: Call, name: str) -> Code | None:
    """Return a time such as ``c(1990, 2)`` as a plain pair."""
    term = call.get(name)
    if term is None:
        return None
    if term.cell_type == "date":  # R takes its number of days.
        term = call.apply("as.numeric", term)
    if term.cell_type == "period":
        return Code(f"decimal_years({term.series})[0]")
    return Code(
        f"({', '.join(x.key for x in term.items)},)" if term.items else term.array
    )


@rule("ts", "data start end frequency deltat names")
@rule("as.ts", "data ...")
def _time_series(call: Call) -> Term:
    data = call["data"]
    call.ignore("..." if call.name == "as.ts" else "")  # as.ts takes no notice of them.
    if call.name == "as.ts" and (
        data.kind == "ts"
        or data.kind in DATED
        and data.value.index.dtype.name.startswith("period")
    ):
        return call.term(data.key, "ts")
    if data.is_table and data.cell_type not in ("number", "logical"):
        columns = {
            name: call.apply("[[", call.term(data.key, "frame"), call.term(repr(name)))
            for name in data.value
        }
        numbers = {
            name: _as_codes(call, term)
            for name, term in columns.items()
            if term.cell_type != "number"
        }
        data = call.term(f"{data}.assign(**{literal(numbers)})")
    elif data.cell_type in ("date", "factor"):
        data = call.apply("as.numeric", data)
    frequency = call["frequency"].single if "frequency" in call else None
    if "deltat" in call:
        frequency = Code(f"round(1 / {call['deltat']}, 6)")
    values = data.array if data.ndim else data.flat
    if data.is_pandas:
        values = Code(data.key)
    options = {
        "start": _time(call, "start"),
        "end": _time(call, "end"),
        "frequency": frequency,
    }
    series = call.term(call_code("time_series", values, **options))
    if "names" in call and series.is_table:
        return call.apply("colnames<-", series, value=call["names"])
    call.ignore("names")
    if series.is_table and not has_column_names(series):
        return call.term(
            f"{series}.rename(columns=lambda place: f'Series {{place + 1}}')"
        )
    return series


def _as_codes(call: Call, column: Term) -> Code:
    """As data.matrix does: text becomes its rank, and a date its number."""
    if column.cell_type == "text":
        column = call.apply("factor", column)
    return call.apply("as.numeric", column).array


@rule("window", "x start end frequency", on="ts")
def _window(call: Call) -> Term:
    if (
        "frequency" in call
        and call.constant("frequency") != call.term(f"frequency_of({call['x']})").value
    ):
        raise call.refuse("another frequency in")
    options = {"start": _time(call, "start"), "end": _time(call, "end")}
    return call.term(call_code("time_window", call["x"], **options))


@rule("window", "x index. start end", on="xts zoo")
def _window_of_dates(call: Call) -> Term:
    start, end = (
        call[name].single if name in call else "" for name in ("start", "end")
    )
    return call.like(call["x"], f"{call['x']}.loc[{start}:{end}]")


@rule("time index", "x")
def _times(call: Call) -> Term:
    x = call["x"]
    if x.kind == "ts":
        years = f"decimal_years({x}.index)"
        return call.term(
            f"pd.Series({years}, {x}.index)" if call.name == "time" else years
        )
    if x.kind in DATED:
        return call.term(f"pd.Series({x}.index)")
    return call.term(f"np.arange(1, len({x}) + 1)")


@rule("index<- time<-", "x value", on="xts zoo")
def _set_times(call: Call) -> Term:
    return call.like(
        call["x"], f"{call['x']}.set_axis(pd.Index({call['value'].series}))"
    )


@rule("start end", "x", on="ts xts zoo")
def _first_time(call: Call) -> Term:
    x = call["x"]
    row = 0 if call.name == "start" else -1
    return call.term(
        f"year_and_period({x}, {row})" if x.kind == "ts" else f"{x}.index[{row}]"
    )


@rule("frequency deltat cycle tsp", "x", on="ts")
def _calendar(call: Call) -> Term:
    x = call["x"]
    codes = {
        "frequency": f"frequency_of({x})",
        "deltat": f"1 / frequency_of({x})",
        "cycle": f"seasons_of({x})",
        "tsp": f"np.append(decimal_years({x}.index)[[0, -1]], frequency_of({x}))",
    }
    return call.term(codes[call.name])


@rule("diff diff.xts", "x lag differences na.pad")
def _difference(call: Call) -> Term:
    x = call["x"]
    lag = call.whole("lag", 1)
    keeps_rows = call.flag("na.pad", x.kind == "xts")
    if not x.is_pandas and lag == "1":
        order = call.whole("differences")
        return call.term(
            call_code("np.diff", x.array, n=order, axis=0 if x.ndim == 2 else None)
        )
    code = x.pandas
    for _ in range(int(call.constant("differences", 1))):
        code = Code(f"{code}.diff({'' if lag == '1' else lag})")
        code = code if keeps_rows else Code(f"{code}.iloc[{lag}:]")
    if x.kind in DATED:
        return call.like(x, code)
    if x.cell_type == "date":
        return call.term(f"{code}.dt.days.to_numpy()")
    return (
        call.like(x, f"{code}.reset_index(drop=True)")
        if x.is_table
        else call.term(f"{code}.to_numpy()")
    )


@rule("lag lag.xts", "x k na.pad")
def _lag(call: Call) -> Term:
    """A positive lag of a ts or a zoo series looks ahead. That of xts looks back."""
    x = call["x"]
    steps = call.either("k", 1)
    back = call.term(steps.negated.whole if steps.negated else f"-{steps.whole}")
    if x.kind == "xts" or call.name == "lag.xts":
        return call.like(x, f"{x.pandas}.shift({steps.whole})")
    if x.kind == "ts":
        return call.term(f"delay_series({x}, {back})")
    if x.kind != "zoo":
        raise call.refuse("something that is not a time series in")
    if call.flag("na.pad"):
        return call.like(x, f"{x}.shift({back})")
    return call.like(
        x, f"{x}.shift({back}).iloc[max({back}, 0) : len({x}) + min({back}, 0)]"
    )


@rule("dplyr::lag lead", "x n default")
@rule("Lag shift", "x n")
def _shift(call: Call) -> Term:
    x = call["x"]
    steps = call.whole("n", 1)
    periods = Code(f"-{steps}" if call.name == "lead" else steps or "1")
    return call.like(
        x, call_code(f"{x.pandas}.shift", periods, fill_value=call.get("default"))
    )


@rule("xts zoo as.xts as.zoo", "x order.by frequency")
def _dated(call: Call) -> Term:
    x = call["x"]
    kind = call.name[-3:]
    call.ignore("frequency")
    if "order.by" in call:
        times = f"pd.Index({call['order.by'].series}).rename(None)"
        code = f"{x.pandas}.set_axis({times}).sort_index(kind='stable')"
    elif x.kind in DATED:
        code = x.key
    else:
        raise call.refuse("no times in")
    return call.term(code, kind)


@rule("coredata", "x")
def _core(call: Call) -> Term:
    x = call["x"]
    return (
        call.term(f"{x}.reset_index(drop=True)", "matrix")
        if x.is_table
        else call.term(x.array)
    )


@rule("na.locf na.approx na.fill", "object fill na.rm fromLast method")
def _fill(call: Call) -> Term:
    x = call["object"]
    call.choice("method", {"linear": None})
    method = "index" if x.kind in DATED[1:] else None
    steps = {
        "na.locf": "bfill()" if call.flag("fromLast") else "ffill()",
        "na.approx": call_code("interpolate", method=method, limit_area="inside"),
        "na.fill": f"fillna({call['fill'].single})" if "fill" in call else "",
    }
    code = f"{x.pandas}.{steps[call.name]}"
    if call.name != "na.fill" and call.flag(
        "na.rm", x.kind != "xts" or call.name == "na.approx"
    ):
        code += ".dropna(how='all')"
    if x.kind in DATED:
        return call.like(x, code)
    return (
        call.like(x, f"{code}.reset_index(drop=True)")
        if x.is_table
        else call.term(f"{code}.to_numpy()")
    )


@rule(
    " ".join([*_ROLLING, *(f"{name}r" for name in _ROLLING)]), "x k fill na.pad align"
)
@rule("rollapply rollapplyr", "x k FUN ... fill align")
def _rolling(call: Call) -> Term:
    x = call["x"]
    width = call.term(call["k"].whole)
    is_right = call.name.endswith("r")
    align = (
        "right"
        if is_right
        else call.choice("align", {x: x for x in ("center", "left", "right")})
    )
    code = f"{x.pandas}.rolling({width})"
    if "FUN" in call:
        first = call.term(f"{x.flat}[:{width}]").value
        item = bound(call, parameter_name(call.syntax("FUN"), "values"), first)
        result = result_for(call, call.syntax("FUN"), [item])
        code += f".apply(lambda {item.code}: {result.single}, raw=True)"
    else:
        code += f".{_ROLLING[call.name.removesuffix('r')]}()"
    after = {"right": "0", "left": f"{width} - 1", "center": f"{width} // 2"}[align]
    if align != "right":
        code += f".shift(-({after}))"
    if "fill" in call and call["fill"].code != "np.nan":
        raise call.refuse("this fill in")
    if "fill" not in call and not call.flag(
        "na.pad", x.kind == "xts" and "FUN" in call
    ):
        code += f".iloc[{width} - 1 - ({after}) : len({x}) - ({after})]"
    return (
        call.like(x, code, afresh=True)
        if x.kind in DATED
        else call.term(f"{code}.to_numpy()", afresh=True)
    )


@rule(" ".join(f"apply.{name}" for name in _PERIODS), "x FUN")
def _by_period(call: Call) -> Term:
    how = (
        name_of(call.syntax("FUN"))
        .replace("colMeans", "mean")
        .replace("colSums", "sum")
    )
    if how not in ("mean", "sum", "max", "min", "median"):
        raise call.refuse(f"{how or 'this function'} in")
    period = _PERIODS[call.name.removeprefix("apply.")]
    return call.like(call["x"], f"by_period({call['x']}, {period!r}, {how!r})")


@rule("stats::filter", "x filter method sides")
def _linear_filter(call: Call) -> Term:
    x = call["x"]
    weights = call["filter"].flat
    series = x if x.kind == "ts" else call.apply("ts", x)
    if call.choice("method", {"convolution": False, "recursive": True}):
        values = f"scipy.signal.lfilter([1], np.r_[1, -{weights}], {series})"
        return call.term(f"pd.Series({values}, {series}.index)")
    code = f"{series}.rolling(len({weights})).apply({weights}[::-1].dot, raw=True)"
    is_centred = call.constant("sides", 2) == 2
    return call.term(f"{code}.shift(-(len({weights}) // 2))" if is_centred else code)


@rule("decompose", "x type", on="ts")
def _decompose(call: Call) -> Term:
    model = call.choice("type", {"additive": None, "multiplicative": "multiplicative"})
    x = call.term(call["x"].series)
    return call.term(
        call_code("decompose_seasons", x, Code(f"frequency_of({x})"), model=model)
    )


@rule("hpfilter", "x freq type")
def _hodrick_prescott(call: Call) -> Term:
    x = call["x"]
    call.choice("type", {"lambda": None})
    usual = Code(f"{{1: 6, 4: 1600, 12: 129600}}[frequency_of({x})]")
    if x.kind != "ts":
        return call.term(f"hp_filter({x.flat}, {call['freq']})")
    return call.term(f"hp_filter({x.series}, {call.either('freq', usual)})")


@rule("diffinv", "x xi")
def _undo_difference(call: Call) -> Term:
    x = call["x"]
    if x.ndim != 1:
        raise call.refuse("several series in")
    levels = f"np.cumsum(np.r_[{call.either('xi', 0).single}, {x.flat}])"
    if x.kind != "ts":
        return call.term(levels)
    calendar = f"end=decimal_years({x}.index)[-1], frequency=frequency_of({x})"
    return call.term(f"time_series({levels}, {calendar})")


@rule("window<-", "x start end value", on="ts")
def _set_window(call: Call) -> Term:
    x = call["x"]
    options = {"start": _time(call, "start"), "end": _time(call, "end")}
    return call.term(call_code("replace_window", x, call["value"].array, **options))


@rule("stl", "x s.window robust", on="ts")
def _loess_seasons(call: Call) -> Term:
    window = call["s.window"]
    options = {
        "window": None if window.cell_type == "text" else window.whole,
        "robust": call.flag("robust") or None,
    }
    return call.term(call_code("loess_seasons", call["x"].series, **options))


@rule("seasadj", "object", on="list")
def _adjusted(call: Call) -> Term:
    parts = call["object"]
    if "time.series" in parts.value:
        return call.term(f"{parts}['time.series'][['trend', 'remainder']].sum(axis=1)")
    is_additive = call.pin(call.term(f"{parts}['type']")) == "additive"
    return call.term(f"{parts}['x'] {'-' if is_additive else '/'} {parts}['seasonal']")


@rule("BoxCox", "x lambda")
def _box_cox(call: Call) -> Term:
    x = call["x"]
    return call.like(x, f"scipy.special.boxcox({x}, {call['lambda'].single})")


@rule("Delt", "x1 k type")
def _rate_of_change(call: Call) -> Term:
    x = call["x1"]
    ratio = f"({x.pandas} / {x.pandas}.shift({call.whole('k', 1)}))"
    is_log = call.choice("type", {"arithmetic": False, "log": True})
    code = f"np.log{ratio}" if is_log else f"({ratio} - 1)"
    return call.like(x, code) if x.kind in DATED else call.term(f"{code}.to_numpy()")
