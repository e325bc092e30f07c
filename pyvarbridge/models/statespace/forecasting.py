"""Forecasts of a state-space model's measurements or states, with their intervals."""

import numpy as np
import pandas as pd

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.time.index import following
from pyvarbridge.filters.linear import measure, measured_variances
from pyvarbridge.filters.statespace import forecast_states, prepend_prior_row
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.forecast import Forecast, label_forecast
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.observations import naming_undetermined_states

KNOWN_PARAMETERS = "The intervals leave out the uncertainty of the parameters."


def forecast(
    model: Matrices,
    frame: pd.DataFrame | None,
    steps: int,
    levels: Array,
    of_states: bool,
    engine: Engine,
) -> Forecast:
    """Forecast from the end of `frame` or, if that is None, from the prior."""
    if frame is None:
        # One empty row, in which the state stands still, takes the place of the data.
        names = [f"y{number + 1}" for number in range(model._series_count)]
        frame = pd.DataFrame(np.nan, [0], names)
        future = np.empty((steps, len(names)))
        spec, _ = prepend_prior_row(model._known_spec(steps), future)
    else:
        spec = model._known_spec(len(frame) + steps)
    with naming_undetermined_states(model):
        means, covariances = engine.run(
            forecast_states, spec, frame.to_numpy(), steps, model._diffuse_marks
        )
    if of_states:
        design = np.eye(len(model.names))[None]
        noise = np.zeros(1)
        history = pd.DataFrame(np.nan, frame.index, list(model.names))
    else:
        design = spec.design[-steps:]
        noise = np.einsum("tii->ti", spec.noise[-steps:])
        history = frame
    deviations = np.sqrt(measured_variances(design, covariances) + noise)
    return label_forecast(
        normal_path(measure(design, means), deviations, levels, False),
        levels,
        history,
        following(history.index, steps),
        log=False,
        notes=(KNOWN_PARAMETERS,),
        engine=engine.name,
    )
