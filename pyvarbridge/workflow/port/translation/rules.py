"""All the rules. Importing a module registers those that it holds."""

from pyvarbridge.workflow.port.translation import functions
from pyvarbridge.workflow.port.translation.base import (
    applying,
    arithmetic,
    assignment,
    distributions,
    indexing,
    matrices,
    printing,
    text,
    vectors,
)
from pyvarbridge.workflow.port.translation.calls import RULES, evaluate
from pyvarbridge.workflow.port.translation.models import (
    builders,
    cointegration,
    regression,
    responses,
    statespace,
    unitroot,
    var,
)
from pyvarbridge.workflow.port.translation.tables import (
    binding,
    dates,
    dplyr,
    files,
    frames,
    reshaping,
    series,
)

__all__ = ["RULES", "evaluate"]

_MODULES = (
    *(applying, arithmetic, assignment, distributions, functions, indexing, matrices),
    *(printing, text, vectors),
    *(binding, dates, dplyr, files, frames, reshaping, series),
    *(builders, cointegration, regression, responses, statespace, unitroot, var),
)
