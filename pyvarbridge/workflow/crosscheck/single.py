"""The cross-check of one result by itself, which the other engine computes again."""

import warnings

from pyvarbridge.core.errors import DataError, DataWarning
from pyvarbridge.core.options import EngineName
from pyvarbridge.models.base.draws import drawn_by
from pyvarbridge.models.base.engine import Engine, other_engine
from pyvarbridge.models.base.recipe import recipe_of
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.nowcast.result import Nowcast
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.maximum import Maximum
from pyvarbridge.models.statespace.model import StateSpaceFit
from pyvarbridge.workflow.crosscheck.comparison import Claim
from pyvarbridge.workflow.crosscheck.nowcast import nowcast_claims
from pyvarbridge.workflow.crosscheck.quantities import Quantity
from pyvarbridge.workflow.crosscheck.results import of_result
from pyvarbridge.workflow.crosscheck.statespace import estimate_claim, model_claim
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r


def check_result(result: Result) -> CrossCheck:
    """Ask the other engine for the same result, and compare the two."""
    if isinstance(result, (StateSpaceFit, Maximum)):
        return check_against_r([estimate_claim("estimates", result)])
    if isinstance(result, Nowcast):
        return check_against_r(nowcast_claims(result))
    shown = list(of_result(result))
    # Every result that has quantities says which engine computed it.
    engine: EngineName = getattr(result, "engine")
    recipe = recipe_of(result)
    can_repeat = recipe is not None or type(result)._repeated is not Result._repeated

    def second() -> list[Quantity]:
        with warnings.catch_warnings(), drawn_by(Engine(engine)):
            warnings.simplefilter("ignore", DataWarning)  # The result has warned.
            try:
                return list(of_result(result._repeated(other_engine(engine))))
            except DataError:
                if not can_repeat:
                    raise
                return []  # Only one side refuses these data: a disagreement.

    if recipe is not None and isinstance(recipe.owner, Matrices):
        claim = model_claim("result", recipe.owner, shown, second)
    else:
        claim = Claim("result", shown, second)
    return check_against_r([claim])
