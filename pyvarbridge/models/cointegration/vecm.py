"""The error-correction model of a given rank."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pyvarbridge.core.options import check_choice
from pyvarbridge.core.records import Relations, VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.summary import Block, Summary
from pyvarbridge.models.structural.model import StructuralVAR, identified
from pyvarbridge.models.structural.patterns import vecm_pattern
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.specification import Problem
from pyvarbridge.native.cointegration import johansen as native
from pyvarbridge.native.var.estimation import estimate

_FORMS = "transitory", "longrun"


@dataclass(frozen=True, eq=False, repr=False)
class VECM(Equations):
    """Each series' change, on the `rank` relations, the free terms and past changes.

    The columns of `beta` are the relations, and begin with an identity matrix. `alpha`
    holds their loadings, which are the first columns of `params`. As in ``cajorls``,
    the standard errors take `beta` as known.
    """

    beta: pd.DataFrame
    residuals: pd.DataFrame
    rank: int
    form: str
    engine: str
    _levels: EstimatedVAR

    @property
    def alpha(self) -> pd.DataFrame:
        return self.params.iloc[:, : self.rank].copy()

    @property
    def fitted(self) -> pd.DataFrame:
        """The changes less their residuals."""
        return (
            self._levels.transformed.diff().iloc[self._levels.lags :] - self.residuals
        )

    def to_var(self) -> EstimatedVAR:
        """Return the same model as a VAR in levels, to forecast, test and update."""
        return self._levels

    @repeatable
    def structural(
        self,
        *,
        long_run: Any = None,
        short_run: Any = None,
        runs: int = 0,
        seed: int | None = None,
    ) -> StructuralVAR:
        """Identify the shocks, as ``vars::SVEC`` does.

        The patterns have a row for each series and a column for each shock, with 0 for
        no effect and NaN for a free one. A bootstrap of `runs` gives standard errors.
        """
        pattern = vecm_pattern(self._levels, long_run, short_run)
        return identified(self._levels, pattern, Draws.of(runs, seed))

    def summary(self) -> Summary:
        """What ``summary(cajorls(...)$rlm)`` prints, after the relations."""
        blocks = [Block("Cointegrating relations", self.beta), *self._blocks()]
        return Summary((self._heading(),), blocks, self.to_frame())

    def _repeated(self, engine: str) -> "VECM":
        return error_correction(self._levels._repeated(engine), self.form)

    def _contents(self) -> dict[str, Any]:
        return {**super()._contents(), "alpha": self.alpha}

    def _heading(self) -> str:
        model = self._levels
        return (
            f"VECM of rank {self.rank} for {len(model.names)} series in "
            f"{model._problem.scale}, with {counted(model.lags - 1, 'lagged change')}, "
            f"fitted {ENGINE_WORDS[self.engine]} to {counted(model.nobs, 'row')}"
        )

    def _headline(self) -> str:
        return self._heading()

    def _table(self) -> pd.DataFrame:
        return pd.concat({"beta": self.beta, "alpha": self.alpha})


@dataclass(frozen=True, eq=False, repr=False)
class UnrestrictedVECM(Equations):
    """The error-correction form at full rank. The levels are its last terms."""

    form: str
    engine: str


def unrestricted(
    problem: Problem, spec: VARSpec, restricted: str, form: str, engine: Engine
) -> UnrestrictedVECM:
    check_choice("form", form, _FORMS)
    found = engine.run(native.unrestricted_vecm, spec, restricted, form)
    names, back = problem.sample.names, 1 if form == "transitory" else spec.lags
    levels = [f"{name}.l{back}" for name in names] + [restricted] * (
        restricted != "none"
    )
    terms = [*_free_terms(problem, spec, restricted), *levels]
    table = Equations._of(found, names, terms, centered=False)
    return UnrestrictedVECM(**vars(table), form=form, engine=engine.name)


def _free_terms(problem: Problem, spec: VARSpec, restricted: str) -> list[str]:
    names, exog = problem.sample.names, map(str, problem.sample.exog.columns)
    seasons = Terms("none", spec.terms.season).names
    past = [f"{name}.dl{lag}" for lag in range(1, spec.lags) for name in names]
    return [*["const"] * (restricted != "const"), *exog, *seasons, *past]


def levels_model(
    problem: Problem, spec: VARSpec, relations: Relations, engine: Engine
) -> EstimatedVAR:
    spec = replace(spec, relations=relations)
    return EstimatedVAR(engine.name, problem, spec, engine.run(estimate, spec))


def error_correction(model: EstimatedVAR, form: str) -> VECM:
    check_choice("form", form, _FORMS)
    spec, names, relations = model._spec, model.names, model._spec.relations
    assert relations is not None
    found = model._engine.run(native.vecm, spec, relations, form)
    columns = [f"ect{number + 1}" for number in range(relations.rank)]
    terms = [*columns, *_free_terms(model._problem, spec, relations.restricted)]
    return VECM(
        **vars(Equations._of(found, names, terms, centered=False)),
        beta=pd.DataFrame(found.beta, inside(names, relations.restricted), columns),
        residuals=model._by_time(found.residuals),
        rank=relations.rank,
        form=form,
        engine=model.engine,
        _levels=model,
    )


def inside(names: list[Any], restricted: str) -> pd.Index:
    """The rows of beta."""
    return pd.Index(names + [restricted] * (restricted != "none"), tupleize_cols=False)
