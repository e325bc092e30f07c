"""Turn another library's table or series into pandas' own, with its names and times.

numpy would read most of these objects as bare arrays. Their names would be lost, so a
year would be taken for a series, and columns would be matched by position.

None of the libraries is imported here. An object is known by its class's module, or by
the methods that it has.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.text import quoted

#: Whatever a user passed, before it is known what it is.
Given: TypeAlias = Any


def as_pandas(data: Given) -> Given:
    """Return a DataFrame or a Series for another library's, and all else unchanged."""
    if isinstance(data, (pd.DataFrame, pd.Series, pd.Index, list, tuple, str)):
        return data
    if isinstance(data, (np.ndarray, np.void)):
        return _from_records(data) if data.dtype.names else data
    library = _library_of(data)
    if library == "polars":
        return _from_polars(data)
    if library == "xarray":
        return _from_xarray(data)
    if isinstance(data, Mapping):
        return {name: as_pandas(column) for name, column in data.items()}
    try:
        return _from_any_library(data)
    except (ImportError, NotImplementedError, TypeError, ValueError) as error:
        raise DataError(
            f"This {type(data).__name__} of {library} could not be read ({error}). "
            "Give a pandas DataFrame, or a dict with a list for each column."
        ) from None


def _library_of(data: Given) -> str:
    """Name the package of an object's class, or of a class that it extends."""
    packages = [kind.__module__.partition(".")[0] for kind in type(data).__mro__]
    for known in ("polars", "xarray"):
        if known in packages:
            return known
    return packages[0]


def _from_records(records: Given) -> pd.DataFrame:
    """Read a structured array, whose fields are the columns."""
    records = np.atleast_1d(records)
    columns = {}
    for name in records.dtype.names:
        column = records[name]
        if column.ndim != 1:
            raise DataError(
                f"The field {name!r} has the shape {column.shape}. Give a structured "
                "array with one value in each field for each period."
            )
        if column.dtype.kind == "S":
            column = column.astype(str)
        columns[name] = pd.Series(column)
    return pd.DataFrame(columns)


def _from_polars(data: Given) -> Given:
    """Go column by column, because polars' own `to_pandas` needs pyarrow."""
    if hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "get_columns"):
        columns = {column.name: _polars_column(column) for column in data.get_columns()}
        return pd.DataFrame(columns)
    if hasattr(data, "to_list"):
        return _polars_column(data)
    return data


def _polars_column(column: Given) -> pd.Series:
    values = pd.Series(column.to_numpy(), name=column.name or None)
    zone = getattr(column.dtype, "time_zone", None)
    if zone is not None:  # numpy's times are in UTC.
        values = values.dt.tz_localize("UTC").dt.tz_convert(zone)
    return values


def _from_xarray(data: Given) -> Given:
    """Read a Dataset along one dimension, or a DataArray along one or two."""
    is_dataset = hasattr(data, "data_vars")
    dimensions = list(data.dims)
    if not 1 <= len(dimensions) <= (1 if is_dataset else 2):
        raise DataError(
            f"This {type(data).__name__} has the dimensions {quoted(dimensions)}. "
            "Select from it with sel(), until one value is left for each period and "
            "series."
        )
    if is_dataset:
        table = data.reset_coords(drop=True).to_dataframe()
    else:
        # Time runs down the rows, whichever dimension it is.
        dimensions.sort(key=lambda name: not _is_time_dimension(data, name))
        table = data.transpose(*dimensions).to_pandas()
    if dimensions[0] not in data.coords:
        table = table.reset_index(drop=True)
    if len(dimensions) == 2 and dimensions[1] not in data.coords:
        return table.rename(columns=lambda position: f"y{position + 1}")
    return table


def _is_time_dimension(data: Given, name: str) -> bool:
    if isinstance(data.indexes.get(name), (pd.DatetimeIndex, pd.PeriodIndex)):
        return True
    return str(name).lower() in ("time", "date", "period", "year", "quarter", "month")


def _from_any_library(data: Given) -> Given:
    """Try the ways in which tables offer themselves, such as pyarrow's and Dask's."""
    if hasattr(data, "read_all"):  # A stream of Arrow's batches.
        data = data.read_all()
    for method in ("to_pandas", "toPandas", "_to_pandas", "compute"):
        if callable(getattr(data, method, None)):
            return getattr(data, method)()
    if hasattr(data, "__arrow_c_stream__") and hasattr(pd.DataFrame, "from_arrow"):
        return pd.DataFrame.from_arrow(data)
    if hasattr(data, "__dataframe__"):
        return pd.api.interchange.from_dataframe(data)
    if hasattr(data, "columns") or hasattr(data, "column_names"):
        raise TypeError("it names its columns, but has no to_pandas()")
    return data
