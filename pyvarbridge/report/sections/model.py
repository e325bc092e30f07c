"""The report's sections on how the model was identified."""

from collections.abc import Sequence

import numpy as np

from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.text import counted
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.unitroot.transform_option import as_flag
from pyvarbridge.plots import cards
from pyvarbridge.report.document import Block, Cell, Figures, Paragraph, Section, Table
from pyvarbridge.report.numbers import number, pvalue, significant
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.analyze import Analysis


def series(analysis: Analysis) -> Section:
    fit = analysis.fit
    each = fit._problem.transform.each(len(fit.names))
    captions = [one.describe().capitalize() * (one != Transform()) for one in each]
    figures = cards.series_cards(fit.data, fit.transformed, captions)
    return Section("The series", [Figures("series", figures)])


def transforms(analysis: Analysis) -> list[Section]:
    """The evidence behind ``transform="auto"``."""
    found = analysis.transform_choice
    if found is None:
        return []

    def shown(value: float, decimals: int) -> str:
        return "–" if np.isnan(value) else f"{value:.{decimals}f}"

    def tests(adf_p: float, kpss: float) -> Cell:
        return (
            Cell("–")
            if np.isnan(kpss)
            else Cell(f"ADF {_p(adf_p)}", f"KPSS {kpss:.2f}")
        )

    rows: list[list[str | Cell]] = [
        [
            Cell(str(name), reason),
            row.transform,
            shown(row.growth_t, 1),
            shown(row.log_gain, 1),
            tests(row.adf_p_0, row.kpss_0),
            tests(row.adf_p_1, row.kpss_1),
        ]
        for (name, reason), row in zip(found.reasons.items(), found.table.itertuples())
    ]
    caption = (
        "Why each transform was chosen. Growth is the t statistic of the mean growth "
        "rate, and steady from 4. Gain is the rise in log-likelihood from taking logs. "
        "A unit root shows as a large ADF p-value (lags by SC) together with a KPSS "
        "statistic above 0.46, or for strong evidence above 0.74."
    )
    header = ["Series", "Transform", "Growth", "Gain", "Undifferenced", "Differenced"]
    names, used = analysis.fit.names, analysis.fit._problem.transform
    flag = as_flag(used.shifted(analysis.vecm is not None, len(names)), names)
    keep = Paragraph(f"To keep or change this choice, start from {flag}")
    return [Section("Transforms", [Table(caption, header, rows, (1,)), keep])]


def unit_roots(analysis: Analysis) -> Section:
    found, fit = analysis.differencing, analysis.fit
    if isinstance(found, Skipped):
        return Section("Unit roots", [left_out(found)])
    orders = [Transform(bool(fit.log), d).describe() for d in range(len(found.tests))]
    rows: list[list[str | Cell]] = [
        [str(name)]
        + [
            Cell(number(t.statistic), _p(t.pvalue), "marked" * t.rejected)
            for t in (tests[name] for tests in found.tests)
        ]
        for name in fit.names
    ]
    critical = [tests[fit.names[0]].critical_values["5%"] for tests in found.tests]
    rows.append(["5% critical value", *(f"{value:.2f}" for value in critical)])
    caption = (
        "Augmented Dickey-Fuller statistics, with a constant and one lag. Bold ones "
        "are below the critical value, and reject a unit root. The p-values are "
        "MacKinnon's, for a long sample."
    ) + " Logs are taken first where the model takes them." * (fit.log is None)
    header = ["Series", *(order.capitalize() for order in orders)]
    return Section(
        "Unit roots", [Table(caption, header, rows), _second_opinions(analysis)]
    )


def _second_opinions(analysis: Analysis) -> Block:
    found = analysis.stationarity
    if isinstance(found, Skipped):
        return left_out(found)
    return Table(
        "Two more tests on the "
        f"{'changes' if analysis.vecm else 'series as modelled'}. "
        "Phillips-Perron, like the ADF test, should reject a unit root. The null of "
        "KPSS is stationarity, so it should not reject. Bold is a rejection at 5%.",
        ["Series", *found],
        [
            [Cell(str(name))]
            + [
                Cell(
                    number(t.statistic),
                    f"5%: {t.critical_values['5%']:.3g}",
                    "marked" * t.rejected,
                )
                for t in (tests[name] for tests in found.values())
            ]
            for name in analysis.fit.names
        ],
    )


def lag_order(analysis: Analysis) -> Section:
    found = analysis.order_selection
    if isinstance(found, Skipped):
        return Section("Lag order", [left_out(found)])
    rows = [
        [Cell(str(lag))]
        + [
            Cell(number(value), tone="marked" * (found.selected[name] == lag))
            for name, value in row.items()
        ]
        for lag, row in found.criteria.iterrows()
    ]
    caption = (
        f"Information criteria, all on the same {counted(found.nobs, 'row')}. The "
        f"lowest of each is bold. The model uses lag {analysis.fit.lags}."
    )
    return Section("Lag order", [Table(caption, ["Lag", *found.criteria], rows)])


def coefficients(analysis: Analysis) -> Section:
    model, vecm = analysis.model, analysis.vecm
    found: Equations = analysis.fit._equations if vecm is None else vecm
    params, errors, pvalues = found.params, found.std_errors, found.pvalues
    rows: list[Sequence[str | Cell]] = [
        [Cell(term)]
        + [
            Cell(number(b), f"({number(se)})\n{_p(p)}", "marked" * (p < SIGNIFICANCE))
            for b, se, p in zip(
                params.iloc[:, n], errors.iloc[:, n], pvalues.iloc[:, n]
            )
        ]
        for n, term in enumerate(params.columns)
    ]
    fit = zip(found.rsquared, found.rsquared_adj)
    title = "R squared" + ", uncentred" * (not found.centered)
    rows.append([title, *(Cell(f"{a:.4f}", f"adjusted {b:.4f}") for a, b in fit)])
    names = [str(name) for name in model.names]
    terms = (
        "ect1 is the first relation, and .dl1 the last change"
        if vecm
        else ".l1 is one step back"
    )
    estimates = Table(
        "One column for each equation: the estimate, its standard error in brackets, "
        f"and the p-value from Student's t. Bold is p < 0.05; {terms}.",
        ["Term", *names],
        rows,
    )
    sigma = Table(
        "Residual covariance, divided by the "
        f"{'rows' if vecm else 'degrees of freedom'}."
        + (
            " With no constant in the model, R's summary() prints a slightly "
            "different one, taken about the residuals' mean."
        )
        * (model.deterministic in ("none", "trend")),
        ["Series", *names],
        [[name, *map(significant, row)] for name, row in zip(names, model.sigma)],
    )
    loglik = Paragraph(f"The log-likelihood is {number(model.loglik)}.")
    blocks: list[Block] = [*estimates.split(), *sigma.split(), loglik]
    if vecm is not None:
        relations = Table(
            "The cointegrating relations, from which each series' change corrects. "
            "Each column, times these terms, is stationary.",
            ["Term", *vecm.beta.columns],
            [[str(name), *map(number, row)] for name, row in vecm.beta.iterrows()],
        )
        blocks = [*relations.split(), *blocks]
    return Section("Coefficients", blocks)


def stability(analysis: Analysis) -> Section:
    model, tests = analysis.model, analysis.stability
    moduli = model.root_moduli
    outside = int((moduli >= 1).sum())
    verdict = (
        f"The model is not stable: it has {counted(outside, 'root')} on or outside "
        "the unit circle."
        if outside
        else "The model is stable: every root lies inside the unit circle."
    )
    if analysis.vecm is not None:
        trends = counted(len(model.names) - analysis.vecm.rank, "root")
        verdict = (
            f"The rank puts {trends} at 1. The others should lie inside the circle."
        )
    which = "The moduli are" if len(moduli) <= 12 else "The 12 largest moduli are"
    text = f"{verdict} {which} {', '.join(f'{m:.4f}' for m in moduli[:12])}."
    blocks: list[Block] = [
        Paragraph(text),
        Figures("roots", [cards.roots_card(model.roots)]),
    ]
    if tests is not None:
        text = (
            "Each equation's residuals, cumulated. A path that crosses a bound says "
            "that its coefficients changed within the sample."
        )
        blocks += [Paragraph(text), Figures("cusum", tests._cards())]
    return Section("Stability", blocks)


def causality(analysis: Analysis) -> Section:
    names, pairs = analysis.fit.names, analysis.granger_table
    lookup = dict(zip(zip(pairs["cause"], pairs["effect"]), pairs["pvalue"]))
    matrix = Table(
        "Granger p-values: does the past of the row's series help to predict the "
        "column's, given the others? Bold is p < 0.05, with no allowance for making "
        f"{len(pairs)} tests.",
        ["Cause", *map(str, names)],
        [
            [Cell(str(cause))]
            + [
                Cell("–") if cause == effect else _p_cell(lookup[cause, effect])
                for effect in names
            ]
            for cause in names
        ],
    )
    first = analysis.granger[names[0]], analysis.instantaneous[names[0]]
    against_rest = Table(
        "Each series against all the others together. The instantaneous test asks "
        "whether their shocks are correlated in the same period.",
        [
            "Cause",
            f"Granger {first[0].distribution}",
            "p-value",
            f"Instantaneous {first[1].distribution}",
            "p-value",
        ],
        [
            [str(name)]
            + _test_cells(analysis.granger[name])
            + _test_cells(analysis.instantaneous[name])
            for name in names
        ],
    )
    levels = Paragraph(
        "These tests are of the VAR in levels, without the rank. With unit roots, the "
        "Granger p-values are only a rough guide."
    )
    blocks: list[Block] = [levels] if analysis.vecm else []
    return Section("Causality", [*blocks, *matrix.split(), against_rest])


def residuals(analysis: Analysis) -> Section:
    results = analysis.diagnostics.values()
    rows = [
        [
            Cell(test.name, test.null),
            Cell(number(test.statistic), test.distribution),
            _p_cell(test.pvalue),
            Cell("rejected", tone="bad") if test.rejected else Cell("not rejected"),
        ]
        for test in results
        if isinstance(test, HypothesisTest)
    ]
    header = ["Test and its null", "Statistic", "p-value", "At 5%"]
    caption = (
        "Tests on the residuals. Breusch-Godfrey rejects too often in a short sample; "
        "Edgerton-Shukur is the same test, corrected for that."
    )
    blocks: list[Block] = [Table(caption, header, rows, (3,))] if rows else []
    blocks += [left_out(test) for test in results if isinstance(test, Skipped)]
    errors = analysis.model.residuals
    blocks += [
        Paragraph("Without autocorrelation, about 95% of the bars stay in the band."),
        Figures("residuals", cards.residual_cards(errors, analysis.acf, analysis.pacf)),
    ]
    return Section("Residuals", blocks)


def _p(value: float) -> str:
    text = pvalue(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def _p_cell(value: float) -> Cell:
    return Cell(pvalue(value), tone="marked" * (value < SIGNIFICANCE))


def _test_cells(test: HypothesisTest) -> list[str | Cell]:
    return [number(test.statistic), _p_cell(test.pvalue)]
