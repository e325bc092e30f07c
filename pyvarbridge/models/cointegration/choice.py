"""The model of a whole job: a VAR or, if a rank is asked for, a VECM."""

from dataclasses import dataclass, replace

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import (
    RESTRICTED,
    Auto,
    Restricted,
    check_choice,
    check_count_or_auto,
)
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.cointegration.johansen import Cointegration, johansen_on
from pyvarbridge.models.cointegration.vecm import VECM
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.fitting import fit_problem, fit_sample
from pyvarbridge.models.var.specification import ModelOptions, Problem, build_problem


@dataclass(frozen=True, eq=False)
class Choice:
    """A model. Beside a `vecm`, `fit` is the VAR in its levels, with no rank."""

    fit: VARFit
    cointegration: Cointegration | None = None
    vecm: VECM | None = None

    @property
    def model(self) -> EstimatedVAR:
        """What is tested and forecast: `fit`, or the VECM written in its levels."""
        return self.fit if self.vecm is None else self.vecm.to_var()


def with_rank(
    options: ModelOptions, rank: int | Auto | None, restricted: Restricted | None
) -> ModelOptions:
    """Add the checked options of a VECM."""
    if rank is None:
        if restricted is not None:
            raise DataError("restricted belongs to a VECM. Add rank='auto' or a rank.")
        return options
    given = check_count_or_auto("rank", rank, 0)
    terms = options.terms
    if restricted is None:
        restricted = "trend" if terms.has_trend else "none"
    check_choice("restricted", restricted, RESTRICTED)
    if not terms.has_constant or (terms.has_trend and restricted != "trend"):
        raise DataError(
            "A VECM always has a constant, and a trend only inside its relations. "
            "Leave deterministic out, and choose with restricted."
        )
    terms = replace(terms, deterministic="both" if restricted == "trend" else "const")
    rank = "auto" if given is None else given
    return replace(options, terms=terms, rank=rank, restricted=restricted)


def choose_model(sample: Sample, options: ModelOptions, engine: Engine) -> Choice:
    """Fit the VAR, or with a rank the VECM, making every choice that is left open.

    A VECM takes one difference by itself, so its levels have one fewer than asked. Rank
    0 is a VAR in those differences, and the full rank a VAR in the levels.
    """
    if options.rank is None:
        return Choice(fit_sample(sample, options, engine))
    size = len(sample.names)
    asked = build_problem(sample, replace(options, diff=options.diff or 0), engine)
    levels = asked.recomputed(engine, asked.transform.shifted(-1, size))
    fit = fit_problem(levels, options, engine)
    tests = johansen_on(levels, fit.lags, options.restricted, engine)
    rank = tests.rank if options.rank == "auto" else int(options.rank)
    if rank > size:
        raise DataError(f"The rank of {size} series is at most {size}, not {rank}.")
    if rank == 0:
        return Choice(_fit_to_changes(levels, options, engine), tests)
    return Choice(fit, tests, tests.vecm(rank) if rank < size else None)


def _fit_to_changes(levels: Problem, options: ModelOptions, engine: Engine) -> VARFit:
    """Fit a VECM of rank 0. The terms inside its relations vanish with them."""
    size = len(levels.sample.names)
    changes = levels.recomputed(engine, levels.transform.shifted(1, size))
    constant = "none" if options.restricted == "const" else "const"
    changes = replace(changes, terms=replace(changes.terms, deterministic=constant))
    lags = None if options.lags is None else max(1, options.lags - 1)
    return fit_problem(changes, replace(options, lags=lags), engine)
