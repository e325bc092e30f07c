"""Try a remedy before it is advised.

Each trial fits the model that the user would get by following the advice. Trials run in
Python, and none of their numbers is shown.
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyvarbridge.core.errors import DataError, PyVarBridgeWarning
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.cointegration.choice import Choice, choose_model
from pyvarbridge.models.unitroot.transform_option import checked_words
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.specification import ModelOptions
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.job import Job

# Breusch-Godfrey rejects far too often in a short sample, so its F form speaks for it.
AUTOCORRELATION_TESTS = ("portmanteau", "edgerton_shukur")
_DUMMY = "special period"


class Trials:
    """Models that differ from that of an analysis in one option each.

    A trial gives None if its model cannot be fitted.
    """

    def __init__(self, analysis: Analysis, job: Job) -> None:
        self.analysis = analysis
        self.job = job

    def fit(self, options: ModelOptions, sample: Sample | None = None) -> Choice | None:
        """Identify the model again, with other options or on other data."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PyVarBridgeWarning)
            try:
                return choose_model(
                    sample or self.job.sample, options, get_engine("native")
                )
            except DataError:
                return None

    @cached_property
    def with_auto_transform(self) -> Choice | None:
        """The model under ``--transform auto``, unless that would change nothing."""
        if self.analysis.transform_choice is not None:
            return None
        auto = checked_words("auto")
        found = self.fit(replace(self.job.model, log=False, diff=None, transform=auto))
        if found is None or found.fit.transforms == self.analysis.fit.transforms:
            return None
        return found

    @property
    def longest_order(self) -> int:
        """The most lags that are tried: those of the criteria, or one more than now."""
        selection = self.analysis.order_selection
        compared = (
            len(selection.criteria) if isinstance(selection, OrderSelection) else 0
        )
        return max(compared, self.analysis.fit.lags + 1)

    @cached_property
    def with_more_lags(self) -> Choice | None:
        """The shortest model that mends autocorrelated residuals, if they are so."""
        if not rejections(self.analysis, *AUTOCORRELATION_TESTS):
            return None
        longer = range(self.analysis.fit.lags + 1, self.longest_order + 1)
        return self.first_without_autocorrelation(longer)

    def first_without_autocorrelation(self, orders: Iterable[int]) -> Choice | None:
        """Try the lag orders in turn, until one leaves no autocorrelation."""
        options = self.job.model
        if options.rank is None:  # The lags do not bear on the transforms.
            options = replace(options, transform=self.analysis.fit._problem.transform)
        for lags in orders:
            found = self.fit(replace(options, lags=lags))
            if found is not None and has_no_autocorrelation(found.model):
                return found
        return None

    def with_dummy(self, row: int) -> Choice | None:
        """Fit the model with an exogenous series that is 1 in that row of the data."""
        sample = self.job.sample
        dummy = np.zeros(len(sample.exog))
        dummy[row] = 1
        exog = sample.exog.copy()
        exog.insert(exog.shape[1], _DUMMY, dummy, allow_duplicates=True)
        return self.fit(self.job.model, replace(sample, exog=exog))

    def starting_at(self, row: int) -> Choice | None:
        """Fit the model to the data from that row on."""
        sample = self.job.sample
        later = replace(
            sample, data=sample.data.iloc[row:], exog=sample.exog.iloc[row:]
        )
        return self.fit(self.job.model, later)


def passes(test: Callable[[], HypothesisTest]) -> bool:
    """Return whether a test can be run, and does not reject."""
    try:
        return not test().rejected
    except DataError:
        return False


def rejections(analysis: Analysis, *keys: str) -> list[HypothesisTest]:
    """Return those of the analysis' residual tests that reject."""
    tests = [analysis.diagnostics[key] for key in keys]
    return [one for one in tests if isinstance(one, HypothesisTest) and one.rejected]


def has_no_autocorrelation(model: EstimatedVAR) -> bool:
    """Return whether the residuals pass both of the `AUTOCORRELATION_TESTS`."""
    return passes(model.serial) and passes(
        lambda: model.serial(method="edgerton_shukur")
    )
