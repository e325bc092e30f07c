"""Reading the analyst's own files and the packages' data sets, and writing results."""

from pathlib import Path

import numpy as np
import pandas as pd

from pyvarbridge.io.files import write_atomically
from pyvarbridge.workflow.port.recording.running import last_part
from pyvarbridge.workflow.port.recording.syntax import name_of
from pyvarbridge.workflow.port.translation import from_r
from pyvarbridge.workflow.port.translation.calls import DATA_SET, Call, rule
from pyvarbridge.workflow.port.translation.helpers.tables import syntactic_names
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Term,
    Untranslatable,
    Value,
    call_code,
    has_row_names,
    literal,
)

#: Each reader's separator and decimal mark. None stands for any white space.
_DIALECTS = {
    "read.csv": (",", "."),
    "read.csv2": (";", ","),
    "read.delim": ("\t", "."),
    "read.delim2": ("\t", ","),
    "read.table": (None, "."),
    "read_csv": (",", "."),
    "read_csv2": (";", ","),
    "read_tsv": ("\t", "."),
    "read_delim": (",", "."),
    "read_table": (None, "."),
    "fread": (",", "."),
}
_ISO_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?( \d\d:\d\d:\d\d)?"


def source_file(call: Call, given: Term) -> Term:
    """Return the path of a file that the script reads."""
    files = call.scope.files
    if isinstance(given.value, Path):
        return given
    if not isinstance(given.value, str):
        raise call.refuse("something else than a path in")
    if "://" in given.value:
        return (
            call.term(call.scope.name_file(given.value)) if given.is_literal else given
        )
    name = last_part(given.value)
    path = files.folder / Path(given.value).expanduser()
    if name in files.written:
        return call.term(f"result_file({given})")
    if path.resolve() in files.made:
        raise Untranslatable(f"It reads {name}, which R wrote and the Python does not.")
    stand_ins = {known or place.name: place for known, place in files.stand_ins}
    if not path.exists() and name in stand_ins:
        if call.scope.frame.depth or call.scope.frame.in_function:
            call.pin(given)
        return call.term(call.scope.name_file(stand_ins[name]))
    if given.is_literal:
        return call.term(call.scope.name_file(path))
    if files.folder == files.home:
        return call.term(f"FOLDER / {given}")
    return call.term(f"{call.term(call.scope.name_file(files.folder))} / {given}")


@rule("file.choose", "")
def _chosen_file(call: Call) -> Term:
    files = call.scope.files
    answers = [path for name, path in files.stand_ins if not name]
    if call.node not in files.chosen and not call.scope.frame.guessed:
        files.chosen.append(call.node)
    if call.node not in files.chosen[: len(answers)]:
        raise Untranslatable("No file was named for this file.choose().")
    return call.term(call.scope.name_file(answers[files.chosen.index(call.node)]))


@rule("file.exists dir.exists", "path")
def _exists(call: Call) -> Term:
    return call.term(f"{source_file(call, call['path'])}.exists()")


def _encoding_of(path: Term) -> str | None:
    if not isinstance(path.value, Path) or not path.value.is_file():
        return None
    try:
        path.value.read_bytes().decode()
    except UnicodeDecodeError:
        return "latin-1"
    return None


def _dialect(call: Call) -> dict[str, Value]:
    usual, decimal = _DIALECTS[call.name]
    separator = call.constant("sep", call.constant("delim", usual)) or r"\s+"
    decimal = call.constant("dec", decimal)
    return {
        "sep": None if separator == "," else separator,
        "decimal": None if decimal == "." else decimal,
        "skiprows": call.whole("skip"),
        "nrows": call.whole("nrows") or call.whole("n_max"),
    }


@rule(
    "read.csv read.csv2 read.delim read.delim2 read.table",
    "file header sep quote dec fill comment.char row.names col.names na.strings skip "
    "nrows check.names stringsAsFactors as.is fileEncoding encoding strip.white "
    "colClasses",
)
def _read_base(call: Call) -> Term:
    call.ignore("quote fill as.is encoding strip.white fileEncoding comment.char")
    path = source_file(call, call["file"])
    has_header = call.flag("header", call.name != "read.table")
    options = _dialect(call) | {
        "header": None if has_header else Code("None"),
        "na_values": call["na.strings"].listed if "na.strings" in call else None,
        "comment": "#" if call.name == "read.table" else None,
        "encoding": _encoding_of(path),
        "dtype": Code("str") if call.constant("colClasses") == "character" else None,
    }
    table = _read_text(call, path, options)
    if "col.names" in call:
        table = call.term(f"{table}.set_axis({call['col.names'].listed}, axis=1)")
    elif not has_header:
        table = call.term(f"{table}.rename(columns=lambda place: f'V{{place + 1}}')")
    if call.flag("check.names", True):
        table = with_syntactic_names(call, table)
    if call.get("row.names"):
        key = call.constant("row.names")
        column = repr(
            key if isinstance(key, str) else table.value.columns[int(key) - 1]
        )
        table = call.term(f"{table}.astype({{{column}: str}}).set_index({column})")
    if call.flag("stringsAsFactors"):
        texts = [name for name, column in table.value.items() if _is_text(column)]
        table = call.term(f"{table}.astype({dict.fromkeys(texts, 'category')})")
    return table


def _read_text(call: Call, path: Term, options: dict[str, Value]) -> Term:
    """pandas takes more words for missing than R, such as "#N/A" and "null"."""
    usual = call.term(call_code("pd.read_csv", path, **options))
    missing = (
        Code(f"['', *{options['na_values']}]") if options["na_values"] else ["", "NA"]
    )
    strict = options | {"na_values": missing, "keep_default_na": False}
    as_in_r = call.term(call_code("pd.read_csv", path, **strict))
    return usual if usual.value.equals(as_in_r.value) else as_in_r


def _is_text(column: pd.Series) -> bool:
    return bool(pd.api.types.infer_dtype(column, skipna=True) == "string")


def with_syntactic_names(call: Call, table: Term) -> Term:
    """Rename the columns that R renames."""
    old = list(table.value.columns)
    changes = {x: y for x, y in zip(old, syntactic_names(old)) if x != y}
    if not changes:
        return table
    if len(changes) > 6 or len(set(old)) < len(old):
        item = call.scope.spare_name("table")
        renaming = f"lambda {item}: {item}.set_axis(syntactic_names({item}), axis=1)"
        return call.like(table, f"{table}.pipe({renaming})")
    return call.like(table, f"{table}.rename(columns={literal(changes)})")


@rule(
    "read_csv read_csv2 read_tsv read_table",
    "file col_names col_types na skip n_max show_col_types trim_ws",
)
@rule(
    "read_delim",
    "file delim col_names col_types na skip n_max show_col_types trim_ws escape_double",
)
@rule("fread", "file sep dec header na.strings skip data.table")
def _read_tidy(call: Call) -> Term:
    call.ignore("col_types show_col_types trim_ws escape_double data.table header")
    path = source_file(call, call["file"])
    missing = call.get("na") or call.get("na.strings")
    options = (
        _dialect(call)
        | _header(call)
        | {
            "na_values": missing.listed if missing else None,
            "encoding": _encoding_of(path),
            "thousands": "." if call.name == "read_csv2" else None,
            "skipinitialspace": True,
        }
    )
    table = call.term(call_code("pd.read_csv", path, **options))
    dates = [
        name
        for name, column in table.value.items()
        if _is_text(column) and column.dropna().str.fullmatch(_ISO_DATE).all()
    ]
    table = call.term(
        call_code("pd.read_csv", path, **options, parse_dates=dates or None)
    )
    return _with_tidy_names(call, table, "X")


def _header(call: Call) -> dict[str, Value]:
    names = call.get("col_names")
    if names is None or names.value is True:
        return {}
    return {
        "header": Code("None"),
        "names": None if names.value is False else names.listed,
    }


def _with_tidy_names(call: Call, table: Term, prefix: str) -> Term:
    changes = {}
    for place, name in enumerate(table.value.columns, 1):
        if "col_names" in call and call["col_names"].value is False:
            changes[name] = f"{prefix}{place}"
        elif str(name).startswith("Unnamed: "):
            changes[name] = f"...{place}"
        elif name != str(name).strip():
            changes[name] = str(name).strip()
    code = f"{table}.rename(columns={literal(changes)})" if changes else table.key
    return call.term(code, "tibble")


@rule(
    "read_excel read_xlsx read_xls",
    "path sheet range col_names col_types na skip n_max guess_max",
)
@rule("openxlsx::read.xlsx", "path sheet detectDates")
def _read_workbook(call: Call) -> Term:
    call.ignore("guess_max detectDates")
    sheet = call.get("sheet")
    options = _header(call) | {
        "sheet_name": sheet
        and (sheet if sheet.cell_type == "text" else Code(f"{sheet.whole} - 1")),
        "skiprows": call.whole("skip"),
        "nrows": call.whole("n_max"),
        "na_values": call["na"].listed if "na" in call else None,
    }
    if sheet is not None and sheet.is_literal and sheet.cell_type == "number":
        options["sheet_name"] = int(sheet.value) - 1
    if "range" in call:
        options |= _cell_range(call.constant("range"), "header" not in options)
    path = source_file(call, call["path"])
    reader = (
        "read_old_excel"
        if str(path.value).lower().endswith(".xls")
        else "pd.read_excel"
    )
    table = call.term(call_code(reader, path, **options))
    types = np.resize(call.constant("col_types", "guess"), table.value.shape[1])
    numeric = [
        x
        for x, kind in zip(table.value, types)
        if kind == "numeric" and table.value[x].dtype == object
    ]
    if numeric:
        columns = {
            name: Code(f"lambda rows: to_numbers(rows[{name!r}])") for name in numeric
        }
        table = call.term(f"{table}.assign(**{literal(columns)})")
    skipped = [name for name, kind in zip(table.value, types) if kind == "skip"]
    if skipped:
        table = call.term(f"{table}.drop(columns={literal(skipped)})")
    if call.name == "read.xlsx":
        return call.term(f"{table}.rename(columns=lambda name: name.replace(' ', '.'))")
    return _with_tidy_names(call, table, "...")


def _cell_range(text: str, has_header: bool) -> dict[str, Value]:
    sheet, _, cells = text.rpartition("!")
    corners = cells.split(":")
    letters = [corner.rstrip("0123456789") for corner in corners]
    if len(corners) != 2 or letters[0] == corners[0]:
        raise Untranslatable(f"There is no rule for the range {text}.")
    first, last = (int(x[len(y) :]) for x, y in zip(corners, letters))
    rows = last - first + (0 if has_header else 1)
    options: dict[str, Value] = {
        "usecols": ":".join(letters),
        "skiprows": first - 1,
        "nrows": rows,
    }
    return options | ({"sheet_name": sheet.strip("'")} if sheet else {})


@rule("read_dta read.dta read_stata", "file")
def _read_stata(call: Call) -> Term:
    path = source_file(call, call["file"])
    table = call.term(
        f"pd.read_stata({path}, convert_categoricals=False, preserve_dtypes=False)"
    )
    return call.term(table.key, "frame" if "." in call.name else "tibble")


@rule("readRDS read_rds load", "file")
def _read_r_file(call: Call) -> Term:
    code = f"RFile({source_file(call, call['file'])}).contents"
    if call.name != "load":
        return _as_saved_by_r(call, code)
    for name in call.term(code).value:
        call.assign(name, _as_saved_by_r(call, f"{code}[{name!r}]"))
    return call.nothing()


def _as_saved_by_r(call: Call, code: str) -> Term:
    term = call.term(code)
    if term.is_pandas and isinstance(term.value.index, pd.DatetimeIndex):
        return call.term(term.key, "xts" if term.is_table else "zoo")
    return term


@rule("scan", "file skip quiet")
def _scan(call: Call) -> Term:
    call.ignore("quiet")
    path = source_file(call, call["file"])
    lines = f"{path}.read_text().splitlines()[{call.whole('skip', 0)}:]"
    return call.term(f"np.array(' '.join({lines}).split(), dtype=float)")


@rule("data", "... package")
def _load_data_sets(call: Call) -> Term:
    call.ignore("package")
    for _, node in call.rest():
        name = name_of(node)
        if name not in call.scope.script.data_sets:
            raise call.refuse(f"the data set {name} in")
        call.assign(name, call.apply(DATA_SET, call.term(repr(name))))
    return call.nothing()


@rule(":: :::", "package name")
def _exported_data_set(call: Call) -> Term:
    call.ignore("package")
    name = name_of(call.syntax("name"))
    if name not in call.scope.script.data_sets:
        raise call.refuse(f"{name} after")
    return call.apply(DATA_SET, call.term(repr(name)))


@rule(DATA_SET, "name")
def _data_set(call: Call) -> Term:
    """A package's data are saved as CSV, and read at the top of the program."""
    scope = call.scope
    name = call["name"].value
    recorded = scope.script.data_sets[name]
    form = from_r.form_of(recorded)
    python = scope.name_for(
        name if name not in scope.script.assigned else f"{name} data"
    )
    if python not in scope.files.data_sets:
        value = call.scope.known(
            scope.tree_of(python), from_r.python_value(recorded), form
        )
        if value.kind not in ("ts", "frame", "tibble", "vector", "matrix"):
            raise Untranslatable(f"There is no rule for the data set {name}.")
        table = pd.DataFrame(value.value).rename(columns=str)
        code = _reading_code(python, value, recorded.calendar)
        text = table.to_csv(index="index_col" in code, lineterminator="\n")
        write_atomically(scope.files.scratch / f"{python}.csv", text)
        scope.shared["SAVED"] = scope.files.scratch
        scope.shared[python] = call.term(code).value
        scope.files.data_sets[python] = text, code
    return call.term(python, form)


def _reading_code(name: str, value: Term, calendar: tuple[float, ...]) -> str:
    columns = pd.DataFrame(value.value).items()
    dates = [key for key, one in columns if pd.api.types.is_datetime64_any_dtype(one)]
    code: str = call_code(
        "pd.read_csv",
        Code(f"SAVED / {name + '.csv'!r}"),
        index_col=0 if has_row_names(value.value) and not calendar else None,
        parse_dates=dates or None,
        float_precision="round_trip",
    )
    for key, column in pd.DataFrame(value.value).items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            levels = f"pd.CategoricalDtype({list(column.cat.categories)})"
            code += f".astype({{{key!r}: str}}).astype({{{key!r}: {levels}}})"
    if value.ndim == 1:
        code += ".squeeze(axis=1)"
    if not value.is_pandas:
        code += ".to_numpy()"
    if calendar:
        return call_code(
            "time_series", Code(code), start=calendar[0], frequency=calendar[2]
        )
    return code


@rule("write.csv write.csv2", "x file row.names quote na")
@rule("write_csv fwrite", "x file")
@rule("write.table", "x file sep row.names col.names quote")
def _write_table(call: Call) -> Term:
    call.ignore("quote na")
    x = call["x"]
    if x.kind not in ("frame", "tibble", "grouped", "matrix", "ts", "vector"):
        raise call.refuse(f"a {x.kind} in")
    table = x.pandas
    has_index = call.flag("row.names", "." in call.name)
    if has_index and (x.kind == "ts" or not has_row_names(x.value)):
        table = Code(f"{table}.set_axis(range(1, len({x}) + 1))")
    is_european = call.name == "write.csv2"
    options = {
        "index": None if has_index else False,
        "header": None if call.flag("col.names", True) else False,
        "sep": ";"
        if is_european
        else call.constant("sep", " " if call.name == "write.table" else None),
        "decimal": "," if is_european else None,
    }
    path = call.term(f"result_file({call['file']})")
    call.scope.emit(call_code(f"{table}.to_csv", path, **options))
    call.scope.files.written.add(last_part(call["file"].value))
    return call.nothing()
