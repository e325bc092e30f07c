"""The report's sections on single series: transforms, seasons and unit roots."""

import numpy as np

from pyvarbridge.core.text import listed
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.unitroot.transform_option import as_flag
from pyvarbridge.plots import cards
from pyvarbridge.report.document import (
    Block,
    Cell,
    Figures,
    Paragraph,
    Row,
    Section,
    Table,
)
from pyvarbridge.report.numbers import number, pvalue
from pyvarbridge.report.sections.cells import bold_if, labelled_pvalue
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.result import Analysis

_NOT_NEEDED = "–"


def series(analysis: Analysis) -> Section:
    fit = analysis.fit
    captions = [
        "" if transform == Transform() else transform.describe().capitalize()
        for transform in fit._problem.transform.each(len(fit.names))
    ]
    figures = cards.series_cards(fit.data, fit.transformed, captions)
    return Section("The series", [Figures("series", figures)])


def transforms(analysis: Analysis) -> Section | None:
    """Show the evidence behind ``transform="auto"``, if that was asked for."""
    found = analysis.transform_choice
    if found is None:
        return None
    rows: list[Row] = [
        [
            Cell(str(name), reason),
            evidence.transform,
            _one_decimal(evidence.growth_t),
            _one_decimal(evidence.log_gain),
            _both_tests(evidence.adf_p_0, evidence.kpss_0),
            _both_tests(evidence.adf_p_1, evidence.kpss_1),
        ]
        for (name, reason), evidence in zip(
            found.reasons.items(), found.table.itertuples()
        )
    ]
    caption = (
        "Why each transform was chosen. Growth is the t statistic of the mean growth "
        "rate, and counts as steady from 4. Gain is the rise in log-likelihood from "
        "taking logs. A unit root shows as a large ADF p-value (lags by SC) together "
        "with a KPSS statistic above 0.46, or for strong evidence above 0.74."
    )
    header = ["Series", "Transform", "Growth", "Gain", "Undifferenced", "Differenced"]
    names = analysis.fit.names
    chosen = analysis.fit._problem.transform
    if analysis.vecm is not None:  # It takes one of the differences by itself.
        chosen = chosen.shifted(1, len(names))
    keep = f"To keep or change this choice, start from {as_flag(chosen, names)}"
    return Section("Transforms", [Table(caption, header, rows, (1,)), Paragraph(keep)])


def seasons(analysis: Analysis) -> Section | None:
    """Show the test for seasons, if the analysis has one."""
    found = analysis.seasonality
    if found is None or found.period is None:
        return None
    rows: list[Row] = []
    for name, test in found.table.iterrows():
        if np.isnan(test["pvalue"]):
            rows.append([str(name), _NOT_NEEDED, _NOT_NEEDED])
        else:
            shown = bold_if(name in found.seasonal, pvalue(test["pvalue"]))
            rows.append([str(name), f"{test['statistic']:.2f}", shown])
    dummies = analysis.fit.season
    caption = (
        f"Does each series follow a pattern of {found.period} seasons? Bold is "
        f"p < {found.level:.2g}, which counts as yes. The model has "
        f"{f'dummies for {dummies} seasons' if dummies else 'no seasonal dummies'}."
    )
    return Section("Seasons", [Table(caption, ["Series", "F", "p-value"], rows)])


def unit_roots(analysis: Analysis) -> Section:
    found = analysis.differencing
    if isinstance(found, Skipped):
        return Section("Unit roots", [left_out(found)])
    fit = analysis.fit
    header = ["Series"]
    for order in range(len(found.tests)):
        header.append(Transform(bool(fit.log), order).describe().capitalize())
    rows: list[Row] = []
    for name in fit.names:
        cells = [
            bold_if(test.rejected, number(test.statistic), labelled_pvalue(test.pvalue))
            for test in (tests[name] for tests in found.tests)
        ]
        rows.append([str(name), *cells])
    critical = [tests[fit.names[0]].critical_values["5%"] for tests in found.tests]
    rows.append(["5% critical value", *(f"{value:.2f}" for value in critical)])
    caption = (
        "Augmented Dickey-Fuller statistics, with a constant and one lag. Bold ones "
        "are below the critical value, and reject a unit root. The p-values are "
        "MacKinnon's, for a long sample."
    )
    if fit.log is None:
        caption += " Logs are taken first where the model takes them."
    if found.seasonal:
        caption += (
            f" For the tests of this section, the seasons were taken out of "
            f"{listed(found.seasonal)}, and SC chose their lags in the first column."
        )
    table = Table(caption, header, rows)
    return Section("Unit roots", [table, _second_opinions(analysis)])


def _second_opinions(analysis: Analysis) -> Block:
    found = analysis.stationarity
    if isinstance(found, Skipped):
        return left_out(found)
    rows: list[Row] = []
    for name in analysis.fit.names:
        cells = [
            bold_if(
                test.rejected,
                number(test.statistic),
                f"5%: {test.critical_values['5%']:.3g}",
            )
            for test in (tests[name] for tests in found.values())
        ]
        rows.append([str(name), *cells])
    tested = "changes" if analysis.vecm else "series as modelled"
    caption = (
        f"Two more tests on the {tested}. Phillips-Perron, like the ADF test, should "
        "reject a unit root. The null of KPSS is stationarity, so it should not "
        "reject. Bold is a rejection at 5%."
    )
    return Table(caption, ["Series", *found], rows)


def _one_decimal(value: float) -> str:
    return _NOT_NEEDED if np.isnan(value) else f"{value:.1f}"


def _both_tests(adf_pvalue: float, kpss: float) -> Cell:
    if np.isnan(kpss):
        return Cell(_NOT_NEEDED)
    return Cell(f"ADF {labelled_pvalue(adf_pvalue)}", f"KPSS {kpss:.2f}")
