"""Forecasts and nowcasts from an estimated mixed-frequency model."""

import numpy as np
import pandas as pd

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.options import check_steps
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.nowcast.model import MixedModel


def forecast_table(
    model: MixedModel, table: pd.DataFrame, steps: int, level: float
) -> Forecast:
    """Forecast every series for `steps` rows after the table's last value.

    In each row, a slower series has the period that ends in that row.
    """
    levels = fan_levels(level)
    history = table.loc[: table.last_valid_index()].reindex(columns=model.names)
    index = pd.period_range(history.index[-1] + 1, periods=check_steps(steps))
    cells = [(row, name) for row in index for name in model.names]
    expectation = model.given(history, index[-1])
    mean = expectation.means(cells).reshape(len(index), -1)
    deviation = np.linalg.norm(expectation.root(cells), axis=0).reshape(mean.shape)
    notes = model.notes
    if any(form.spacing > 1 for form in model.forms):
        notes += ("A slower series' row is for the period that ends in that row.",)
    return label_forecast(
        normal_path(mean, deviation, levels, model.logged),
        levels,
        history,
        index,
        log=model.logged,
        notes=notes,
        engine="native",
    )
