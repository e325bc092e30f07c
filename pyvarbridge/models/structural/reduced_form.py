"""What a structural model needs from the fitted VAR or VECM that it starts from."""

from collections.abc import Hashable
from typing import Protocol

import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineName
from pyvarbridge.core.records import VARSpec
from pyvarbridge.models.base.engine import Engine


class ReducedForm(Protocol):
    """A fitted model whose errors are not yet split into shocks.

    `EstimatedVAR` meets this protocol, and its docstrings describe each member.
    """

    @property
    def names(self) -> list[Hashable]:
        """The names of the series."""

    @property
    def nobs(self) -> int:
        """The number of rows that have a residual."""

    @property
    def residuals(self) -> pd.DataFrame:
        """The errors u, with one column for each series."""

    @property
    def sigma(self) -> Array:
        """The covariance of the errors."""

    @property
    def root_moduli(self) -> Array:
        """The moduli of the companion matrix's eigenvalues, the largest first."""

    @property
    def _spec(self) -> VARSpec:
        """The data and the terms, as an engine takes them."""

    @property
    def _engine(self) -> Engine:
        """The engine that fitted the model."""

    def _by_time(self, values: Array) -> pd.DataFrame:
        """Label the last rows of the sample with their times and the series' names."""

    def _repeated(self, engine: EngineName) -> "ReducedForm":
        """Return the same model as `engine` fits it."""
