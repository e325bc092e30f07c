"""Example data."""

import pandas as pd

from pyvarbridge.core.resources import resource_folder
from pyvarbridge.io.tables import read_table


def kenya_agriculture() -> pd.DataFrame:
    """Five agricultural sub-sectors of Kenya, 2000-2021, in million shillings.

    The figures are the Kenya National Bureau of Statistics', as tabulated by Musyoki
    (2023).
    """
    return read_table(resource_folder("data") / "kenya_agriculture.csv")
