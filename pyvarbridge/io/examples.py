"""Example data."""

import pandas as pd

from pyvarbridge.core.resources import resource_folder
from pyvarbridge.io.tables import read_table


def kenya_agriculture() -> pd.DataFrame:
    """Return the output of five agricultural sub-sectors of Kenya, 2000 to 2021.

    The figures are the Kenya National Bureau of Statistics', as tabulated by Musyoki
    (2023).

    Returns
    -------
    pandas.DataFrame
        A row for each year and a column for each sub-sector, in million shillings.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> data.shape
    (22, 5)
    >>> print(data.index[0], data["Crops"].iloc[0])
    2000 63330.55
    """
    return read_table(resource_folder("data") / "kenya_agriculture.csv")
