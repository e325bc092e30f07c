"""Check one member of the adaptive method against R's ``dlmFilter``.

R has no adaptive method. But each member is a linear Kalman filter, once the variances
that it used are known. So one member's inputs are recorded, and R filters them again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.adaptive.design import MEMBERS, Member
from pyvarbridge.filters.adaptive.learner import MemberStep
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.updating.from_fit import own_rows, start_updating
from pyvarbridge.workflow.crosscheck.parts import Part, RAnswer, Side
from pyvarbridge.workflow.crosscheck.quantities import Quantity, as_coefficients

# The member that is checked, of which series, and on how many rows.
_MEMBER = MEMBERS.index(
    Member(cross_sd=0.1, drifts=True, reverts=True, tries_seasons=False)
)
_SERIES = 0
_ROWS = 150


class MemberRun(NamedTuple):
    """A member's filter, row by row, on the regressors that it uses."""

    regressors: Array
    targets: Array
    #: The variances of each row's shock, and of each coefficient's step.
    noise: Array
    steps: Array
    prior_mean: Array
    prior_var: Array
    #: The coefficients after each row.
    path: Array


def _run_member(side: Side) -> MemberRun | None:
    """Run the adaptive method, and record the one member."""
    if not isinstance(side["adaptive"], Forecast):
        return None
    learner, start = start_updating(side["model"], "adaptive", 0.0, 0.0, "fit")
    record: list[MemberStep] = []
    learner.advance(start, own_rows(side.job.sample)[1:_ROWS], record)
    priors = learner.design.priors
    used = priors.variances[_SERIES, _MEMBER] > 0
    shock_variances = [row.shock_variances[_SERIES] for row in record]
    return MemberRun(
        regressors=np.array([row.regressors[_SERIES, used] for row in record]),
        targets=np.array([row.targets[_SERIES] for row in record]),
        noise=np.array([row.noise[_SERIES, _MEMBER] for row in record]),
        steps=np.outer(shock_variances, priors.step_variances[_SERIES, _MEMBER, used]),
        prior_mean=priors.means[_SERIES, _MEMBER, used],
        prior_var=priors.variances[_SERIES, _MEMBER, used],
        path=np.array([row.coef_means[_SERIES, _MEMBER, used] for row in record]),
    )


def _quantities(run: MemberRun, side: Side) -> Iterator[Quantity]:
    name = "an adaptive member's coefficients"
    yield as_coefficients(name, run.path, np.sqrt(run.prior_var), field="params")


def _run_in_r(side: Side) -> RAnswer:
    """Give R the member's inputs, and none of its results."""
    run = side.shown["adaptive_member"]
    return call(
        "adaptive_member",
        regressors=run.regressors,
        targets=run.targets,
        noise=run.noise,
        steps=run.steps,
        prior_mean=run.prior_mean,
        prior_var=run.prior_var,
    )


ADAPTIVE_MEMBER = Part("adaptive_member", None, _run_member, _quantities, _run_in_r)
