"""The report's sections on the fitted model: its lags, estimates and tests."""

from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.cointegration.vecm import VECM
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
from pyvarbridge.report.numbers import number, significant
from pyvarbridge.report.sections.cells import bold_if, labelled_pvalue, pvalue_cell
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.result import Analysis

_MOST_ROOTS = 12


def lag_order(analysis: Analysis) -> Section:
    found = analysis.order_selection
    if isinstance(found, Skipped):
        return Section("Lag order", [left_out(found)])
    rows: list[Row] = []
    for lag, criteria in found.criteria.iterrows():
        cells = [
            bold_if(found.selected[name] == lag, number(value))
            for name, value in criteria.items()
        ]
        rows.append([str(lag), *cells])
    caption = (
        f"Information criteria, all on the same {counted(found.nobs, 'row')}. The "
        f"lowest of each is bold. The model uses lag {analysis.fit.lags}."
    )
    return Section("Lag order", [Table(caption, ["Lag", *found.criteria], rows)])


def coefficients(analysis: Analysis) -> Section:
    vecm = analysis.vecm
    blocks: list[Block] = []
    if vecm is None:
        blocks += _estimates(analysis.fit._equations, ".l1 is one step back").split()
    else:
        blocks += _relations(vecm).split()
        legend = "ect1 is the first relation, and .dl1 the last change"
        blocks += _estimates(vecm, legend).split()
    blocks += _residual_covariance(analysis).split()
    blocks.append(Paragraph(f"The log-likelihood is {number(analysis.model.loglik)}."))
    return Section("Coefficients", blocks)


def _relations(vecm: VECM) -> Table:
    caption = (
        "The cointegrating relations, from which each series' change corrects. In the "
        "model, each column times these terms is stationary."
    )
    rows = [[str(name), *map(number, row)] for name, row in vecm.beta.iterrows()]
    return Table(caption, ["Term", *vecm.beta.columns], rows)


def _estimates(equations: Equations, legend: str) -> Table:
    params = equations.params
    std_errors = equations.std_errors
    pvalues = equations.pvalues
    rows: list[Row] = []
    for position, term in enumerate(params.columns):
        columns = [table.iloc[:, position] for table in (params, std_errors, pvalues)]
        cells = [
            bold_if(
                pvalue < SIGNIFICANCE,
                number(estimate),
                f"({number(std_error)})\n{labelled_pvalue(pvalue)}",
            )
            for estimate, std_error, pvalue in zip(*columns)
        ]
        rows.append([term, *cells])
    title = "R squared" if equations.centered else "R squared, uncentred"
    cells = [
        Cell(f"{plain:.4f}", f"adjusted {adjusted:.4f}")
        for plain, adjusted in zip(equations.rsquared, equations.rsquared_adj)
    ]
    rows.append([title, *cells])
    caption = (
        "One column for each equation: the estimate, its standard error in brackets, "
        f"and the p-value from Student's t. Bold is p < 0.05; {legend}."
    )
    return Table(caption, ["Term", *map(str, params.index)], rows)


def _residual_covariance(analysis: Analysis) -> Table:
    model = analysis.model
    divisor = "rows" if analysis.vecm else "degrees of freedom"
    caption = f"Residual covariance, divided by the {divisor}."
    if model.deterministic in ("none", "trend"):
        caption += (
            " With no constant in the model, R's summary() prints a slightly "
            "different one, taken about the residuals' mean."
        )
    names = [str(name) for name in model.names]
    rows = [[name, *map(significant, row)] for name, row in zip(names, model.sigma)]
    return Table(caption, ["Series", *names], rows)


def stability(analysis: Analysis) -> Section:
    model = analysis.model
    moduli = model.root_moduli
    outside = int((moduli >= 1).sum())
    if analysis.vecm is not None:
        trends = counted(len(model.names) - analysis.vecm.rank, "root")
        verdict = (
            f"The rank puts {trends} at 1. The others should lie inside the circle."
        )
    elif outside:
        verdict = (
            f"The model is not stable: it has {counted(outside, 'root')} on or outside "
            "the unit circle."
        )
    else:
        verdict = "The model is stable: every root lies inside the unit circle."
    which = "moduli" if len(moduli) <= _MOST_ROOTS else f"{_MOST_ROOTS} largest moduli"
    shown = ", ".join(f"{modulus:.4f}" for modulus in moduli[:_MOST_ROOTS])
    blocks: list[Block] = [
        Paragraph(f"{verdict} The {which} are {shown}."),
        Figures("roots", [cards.roots_card(model.roots)]),
    ]
    if analysis.stability is not None:
        text = (
            "Each equation's residuals, cumulated. A path that crosses a bound "
            "suggests that its coefficients changed within the sample."
        )
        text = " ".join([text, *analysis.stability.notes])
        blocks += [Paragraph(text), Figures("cusum", analysis.stability._cards())]
    return Section("Stability", blocks)


def causality(analysis: Analysis) -> Section:
    blocks: list[Block] = []
    if analysis._omits_seasons:
        text = (
            "The model leaves out the series' seasons. Two unrelated series with "
            "seasons help to predict each other, so small p-values here do not show "
            "a relation."
        )
        blocks.append(Paragraph(text, "warn"))
    if analysis.vecm is not None:
        text = (
            "These tests are of the VAR in levels, without the rank. With unit roots, "
            "the Granger p-values are only a rough guide."
        )
        blocks.append(Paragraph(text))
    blocks += _granger_matrix(analysis).split()
    blocks.append(_against_the_rest(analysis))
    return Section("Causality", blocks)


def _granger_matrix(analysis: Analysis) -> Table:
    names = analysis.fit.names
    pairs = analysis.granger_table
    pvalues = dict(zip(zip(pairs["cause"], pairs["effect"]), pairs["pvalue"]))
    rows: list[Row] = []
    for cause in names:
        cells = [
            Cell("–") if effect == cause else pvalue_cell(pvalues[cause, effect])
            for effect in names
        ]
        rows.append([str(cause), *cells])
    caption = (
        "Granger p-values: does the past of the row's series help to predict the "
        "column's, given the others? Bold is p < 0.05, with no allowance for making "
        f"{len(pairs)} tests."
    )
    return Table(caption, ["Cause", *map(str, names)], rows)


def _against_the_rest(analysis: Analysis) -> Table:
    names = analysis.fit.names
    rows: list[Row] = []
    for name in names:
        row: list[str | Cell] = [str(name)]
        for test in (analysis.granger[name], analysis.instantaneous[name]):
            row += [number(test.statistic), pvalue_cell(test.pvalue)]
        rows.append(row)
    header = [
        "Cause",
        f"Granger {analysis.granger[names[0]].distribution}",
        "p-value",
        f"Instantaneous {analysis.instantaneous[names[0]].distribution}",
        "p-value",
    ]
    caption = (
        "Each series against all the others together. The instantaneous test asks "
        "whether their shocks are correlated in the same period."
    )
    return Table(caption, header, rows)


def residuals(analysis: Analysis) -> Section:
    results = analysis.diagnostics.values()
    rows = [
        [
            Cell(test.name, test.null),
            Cell(number(test.statistic), test.distribution),
            pvalue_cell(test.pvalue),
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
