"""Types for what a user may pass in: tables, names, matrices, transforms and paths.

They say what is meant. The checks in `tables` and `matrices` decide what is accepted.
"""

import datetime
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from pyvarbridge.core.options import TransformWord

#: One series: a value for each period.
SeriesLike: TypeAlias = pd.Series | np.ndarray | Sequence[float]

#: One row for each period, and one column for each series.
TableLike: TypeAlias = (
    pd.DataFrame | SeriesLike | Sequence[Sequence[float]] | Mapping[str, SeriesLike]
)

#: The name of one series, or a list of names.
Names: TypeAlias = Hashable | Sequence[Hashable]

#: Exogenous series: a table of their own, or the names of columns of the data.
ExogLike: TypeAlias = TableLike | str | Sequence[str]

#: A number, a vector or a matrix. Labels, where there are any, are matched by name.
MatrixLike: TypeAlias = npt.ArrayLike | pd.Series | pd.DataFrame

#: A measurement variance (a number, a diagonal or a matrix), or how to estimate it.
NoiseOption: TypeAlias = MatrixLike | Literal["mle", "joint_mle"]

#: A time as the data write it, such as 1990, "1990Q1" or a date.
TimeLike: TypeAlias = int | str | datetime.date | pd.Period

#: One word for all the series, a word for each name, or text such as "a=log,b=diff".
TransformOption: TypeAlias = (
    TransformWord | str | Mapping[str, TransformWord] | Mapping[Hashable, str]
)

PathLike: TypeAlias = str | os.PathLike[str]
