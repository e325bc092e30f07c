"""A VAR's structural shocks, with their responses."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineName, check_level
from pyvarbridge.core.records import Pattern, Structure
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.summary import Block, Summary
from pyvarbridge.models.structural import responses
from pyvarbridge.models.structural.patterns import free_parameters
from pyvarbridge.models.structural.reduced_form import ReducedForm
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.native.distributions import chi_squared
from pyvarbridge.native.var import structural as native
from pyvarbridge.native.var.responses import bootstrap_effects

_TITLES = {
    "A": "A",
    "B": "B",
    "impact": "Effects at once, of each column's shock",
    "long_run": "Effects in the long run",
}


@dataclass(frozen=True, eq=False, repr=False)
class StructuralVAR(Result):
    """The errors u of a VAR as A u = B e, for uncorrelated shocks e of variance 1.

    Each shock is named after a series. In R this is the result of ``SVAR``, ``BQ`` or
    ``SVEC``.

    Attributes
    ----------
    A, B
        The structural matrices.
    impact
        inv(A) B: the effect at once on each row's series, of each column's shock.
    long_run
        The sum of the responses or, under cointegration, their limit. It is None for an
        unstable VAR with a short-run pattern.
    std_errors
        A table of standard errors for ``"A"`` and ``"B"`` under a short-run pattern,
        and for ``"impact"`` and ``"long_run"`` if there were bootstrap runs.
    lr_test
        The likelihood-ratio test of the restrictions beyond those that identify the
        shocks. It is None if there are none.
    runs
        The number of bootstrap runs.
    seed
        The seed that repeats those runs.
    notes
        Sentences on what to keep in mind about this estimate.
    engine
        The engine that computed it.
    """

    A: pd.DataFrame
    B: pd.DataFrame
    impact: pd.DataFrame
    long_run: pd.DataFrame | None
    std_errors: dict[str, pd.DataFrame]
    lr_test: HypothesisTest | None
    runs: int
    seed: int | None
    notes: tuple[str, ...]
    engine: EngineName
    _model: ReducedForm
    _structure: Structure

    @property
    def shocks(self) -> pd.DataFrame:
        """The structural shocks e of each fitted row."""
        errors = self._model.residuals.to_numpy().T
        return self._model._by_time(np.linalg.solve(self.impact.to_numpy(), errors).T)

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance of the errors u that the structure implies."""
        return self.impact @ self.impact.T

    @property
    def loglik(self) -> float:
        """The log-likelihood, as R's ``logLik`` gives it for a structural model."""
        shocks = self.shocks.to_numpy()
        rows, size = shocks.shape
        trace = np.sum(shocks**2) / native.divisor(self._model._spec)
        log_det = 2 * np.linalg.slogdet(self.impact.to_numpy())[1]
        return float(-rows / 2 * (size * np.log(2 * np.pi) + log_det + trace))

    @repeatable
    def irf(
        self,
        steps: int = 10,
        *,
        cumulative: bool = False,
        runs: int = 0,
        level: float = 0.95,
        seed: int | None = None,
    ) -> ImpulseResponses:
        """Follow each structural shock through the series, as ``vars::irf`` does.

        Parameters
        ----------
        steps
            The last step. Step 0 is the effect at once.
        cumulative
            Sum the responses over the steps.
        runs
            The number of bootstrap runs for the bands, or 0 for no bands. Each run
            estimates the structural matrices again.
        level
            The coverage of the bands.
        seed
            The seed of the bootstrap. If it is None, one is drawn and kept.

        Returns
        -------
        ImpulseResponses
            The response of each series to each shock.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture().iloc[:, :2]
        >>> fit = pvb.fit_var(data, log=True, diff=1)
        >>> fit.structural(long_run="triangular").irf(4).responses.shape
        (5, 2, 2)
        """
        model = self._model
        level = check_level(level)
        request = responses.response_spec(steps, True, cumulative)
        request = replace(request, structure=self._structure)
        resampled = responses.bootstrap(model._spec, request, runs, seed, model._engine)
        return responses.irf(
            model._spec, model.names, request, resampled, level, model._engine
        )

    @repeatable
    def fevd(self, steps: int = 10) -> VarianceDecomposition:
        """Split the forecast-error variance among the shocks, as ``vars::fevd`` does.

        Parameters
        ----------
        steps
            The longest horizon.

        Returns
        -------
        VarianceDecomposition
            Each shock's share, for each series and horizon.
        """
        model = self._model
        return responses.fevd(
            model._spec, model.names, steps, model._engine, self._structure
        )

    def summary(self) -> Summary:
        """Lay out the matrices and their standard errors for printing.

        Returns
        -------
        Summary
            The tables, below the test of over-identification.
        """
        matrices = self._matrices()
        if self._structure.pattern.long_run is not None:
            # A is then the identity, and B is the impact.
            del matrices["A"], matrices["B"]
        blocks = []
        for key, matrix in matrices.items():
            title = _TITLES[key]
            blocks.append(Block(title, matrix))
            if key in self.std_errors:
                blocks.append(Block(f"{title}: standard errors", self.std_errors[key]))
        return Summary(self._heading(), blocks, self.impact)

    def _matrices(self) -> dict[str, pd.DataFrame]:
        """Return the matrices that this model has, under the keys of `std_errors`."""
        matrices = {"A": self.A, "B": self.B, "impact": self.impact}
        if self.long_run is not None:
            matrices["long_run"] = self.long_run
        return matrices

    def _repeated(self, engine: EngineName) -> "StructuralVAR":
        draws = Draws(self.runs, self.seed)
        return identified(self._model._repeated(engine), self._structure.pattern, draws)

    def _heading(self) -> tuple[str, ...]:
        kind = "VECM" if self._model._spec.relations else "VAR"
        size = len(self._model.names)
        title = f"Structural {kind} of {size} series, {ENGINE_WORDS[self.engine]}"
        if self.lr_test is None:
            identification = "It is just identified."
        else:
            outcome = self.lr_test._headline().splitlines()[-1]
            identification = f"Over-identification: {outcome}"
        return title, identification, *self.notes

    def _headline(self) -> str:
        return "\n".join([*self._heading(), f"{_TITLES['impact']}:"])

    def _table(self) -> pd.DataFrame:
        return self.impact


def identified(
    model: ReducedForm, pattern: Pattern, draws: Draws, stored: Array | None = None
) -> StructuralVAR:
    """Estimate A and B under `pattern`, with a bootstrap of `draws`.

    `stored` is A stacked on B from an object of R's. It is kept if it is the estimate.
    """
    spec = model._spec
    engine = model._engine
    covariances = spec.size * (spec.size + 1) // 2
    spare_restrictions = covariances - free_parameters(model, pattern)
    estimate = engine.run(native.structural, spec, pattern)
    # A model that is just identified must reproduce the errors' covariance.
    falls_short = spare_restrictions == 0 and estimate.misfit > 1e-8
    if not estimate.solutions or falls_short:
        raise DataError(
            "No search found a regular maximum of the likelihood. On these data the "
            "pattern may barely identify the shocks. Restrict other elements."
        )
    A, B = _keep_if_equal(stored, estimate.matrices, model)
    structure = Structure(pattern, A, B)
    effects = engine.run(native.effects, spec, structure)
    impact, long_run = effects
    stable = spec.relations is not None or model.root_moduli[0] < 1
    has_long_run = stable or pattern.long_run is not None

    errors: dict[str, Array] = {}
    if pattern.long_run is None:
        errors["A"], errors["B"] = estimate.std_errors
    if draws.runs:
        again = responses.refitted(bootstrap_effects, spec, structure, draws, engine)
        of_impact, of_long_run = np.sqrt(np.mean((again - effects) ** 2, axis=0))
        errors["impact"] = of_impact
        if has_long_run:
            errors["long_run"] = of_long_run

    notes = _cautions(estimate.solutions, unstable=has_long_run and not stable)
    for note in notes:
        warn(note, DataWarning)
    test = None
    if spare_restrictions:
        value = chi_squared(spec.nobs * estimate.misfit, spare_restrictions)
        null = "the restrictions beyond those that identify the shocks hold"
        test = HypothesisTest._of("Over-identification", null, value, engine.name, None)
        notes += _notes_on_fixed_sizes(model, impact, test)

    def labelled(matrix: Array) -> pd.DataFrame:
        names = model.residuals.columns
        return pd.DataFrame(matrix.copy(), names, names)

    return StructuralVAR(
        A=labelled(A),
        B=labelled(B),
        impact=labelled(impact),
        long_run=labelled(long_run) if has_long_run else None,
        std_errors={key: labelled(matrix) for key, matrix in errors.items()},
        lr_test=test,
        runs=draws.runs,
        seed=draws.seed,
        notes=tuple(notes),
        engine=engine.name,
        _model=model,
        _structure=structure,
    )


def _keep_if_equal(stored: Array | None, estimates: Array, model: ReducedForm) -> Array:
    """Return `stored` if it has the impact of `estimates`, and otherwise those."""
    if stored is None:
        return estimates
    difference = np.linalg.solve(*estimates) - np.linalg.solve(*stored)
    deviations = np.sqrt(np.diag(model.sigma))
    if np.abs(difference / deviations[:, None]).max() < 1e-5:
        return stored
    warn(
        "The stored structural matrices are not the maximum of the likelihood, or "
        "their signs follow another rule. They were estimated again.",
        DataWarning,
    )
    return estimates


def _cautions(solutions: int, unstable: bool) -> list[str]:
    cautions = []
    if solutions > 1:
        cautions.append(
            f"At least {solutions} solutions fit equally well, so the pattern "
            "identifies the shocks only locally. This is the one in which they move "
            "their own series most."
        )
    if unstable:
        cautions.append(
            "The VAR is not stable, so its responses have no long-run sum to restrict. "
            "Difference the series."
        )
    return cautions


def _notes_on_fixed_sizes(
    model: ReducedForm, impact: Array, test: HypothesisTest
) -> list[str]:
    """Say so if vars prints another statistic for `test`.

    Its statistic leaves out a term that is zero only if the shocks' sizes are free.
    """
    shocks = np.linalg.solve(impact, model.residuals.to_numpy().T)
    total_variance = np.sum(shocks**2) / native.divisor(model._spec)
    omitted = model.nobs * (total_variance - len(shocks))
    if abs(omitted) < 1e-6 * model.nobs:
        return []
    return [
        "The pattern also fixes the size of the shocks; to free it, give B a diagonal "
        "of NaN. vars leaves that out of its test, and prints "
        f"{test.statistic - omitted:.6g}."
    ]
