"""The report's sections on cointegration, and on how shocks spread."""

import pandas as pd

from pyvarbridge.core.text import counted
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.structural.responses import (
    MOST_IN_A_GRID,
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.plots.responses import impulse_cards, response_cards
from pyvarbridge.report.document import (
    Block,
    Cell,
    Figures,
    Paragraph,
    Row,
    Section,
    Table,
)
from pyvarbridge.report.sections.cells import bold_if
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.result import Analysis

# The figures of single series draw at most this many shocks.
_SHOCKS_DRAWN = 4


def cointegration(analysis: Analysis) -> Section | None:
    """Show Johansen's tests. Series that were not differenced have no such section."""
    found = analysis.cointegration
    if isinstance(found, Skipped):
        if not analysis.fit._problem.transform.lost:
            return None
        return Section("Cointegration", [left_out(found)])
    rows: list[Row] = [
        [
            str(rank),
            _rank_test(found.trace.loc[rank], rejected=rank < found.rank),
            _rank_test(found.eigen.loc[rank], rejected=rank < found.eigen_rank),
        ]
        for rank in found.trace.index
    ]
    caption = (
        f"Johansen's tests on the {found._problem.scale}, with "
        f"{counted(found.lags, 'lag')}. Bold ranks are rejected: the trace test "
        f"finds rank {found.rank}, and the eigenvalue test rank {found.eigen_rank}. "
        "The rank counts the long-run relations among the series, and also each series "
        "that is stationary by itself."
    )
    table = Table(caption, ["Rank", "Trace", "Eigenvalue"], rows)
    notes = [Paragraph(note, "warn") for note in found.notes]
    return Section("Cointegration", [table, *notes])


def _rank_test(test: pd.Series, rejected: bool) -> Cell:
    return bold_if(rejected, f"{test['statistic']:.2f}", f"5%: {test['5%']}")


def responses(analysis: Analysis) -> Section:
    blocks: list[Block] = []
    if isinstance(analysis.irf, Skipped):
        blocks.append(left_out(analysis.irf))
    else:
        blocks += _response_figures(analysis.irf, of_vecm=analysis.vecm is not None)
    if not isinstance(analysis.fevd, Skipped):
        blocks += _variance_shares(analysis.fevd).split()
    return Section("Impulse responses", blocks)


def _response_figures(found: dict[str, ImpulseResponses], of_vecm: bool) -> list[Block]:
    orthogonal = found["orthogonal"]
    names = orthogonal.names
    bands = "There are no bands: ask for them with runs."
    if orthogonal.runs:
        bands = (
            f"The {100 * orthogonal.level:g}% bands are from {orthogonal.runs} "
            "bootstrap runs."
        )
    opening = (
        "How each modelled series responds to a shock. An orthogonal shock is of "
        "one standard deviation, and moves at once only the series from its own "
        f"on, so the order of the columns matters. {bands}"
    )
    blocks: list[Block] = [Paragraph(opening)]
    blocks += [Paragraph(caution, "warn") for caution in orthogonal.cautions]

    others = []
    if len(names) <= MOST_IN_A_GRID:
        each = range(len(names))
        grid = impulse_cards(names, orthogonal._bounds(), each, each)
        blocks.append(Figures("impulses", grid, grid=True))
    else:
        others.append(orthogonal)
    sentences = ["Each figure below is one series, under each shock."]
    if len(names) > _SHOCKS_DRAWN:
        sentences = [
            "Each figure below is one series, under the four shocks that move it most."
        ]
    if not of_vecm:  # A VECM's responses are those of the levels already.
        others.append(found["cumulative"])
        sentences.append(
            "Cumulative responses are summed over the steps, which undoes one "
            "difference in a series that was differenced."
        )
    others.append(found["plain"])
    sentences.append("A plain shock is a unit error in one series.")
    kinds = {one._kind(): one._bounds() for one in others}
    blocks.append(Paragraph(" ".join(sentences)))
    blocks.append(Figures("responses", response_cards(names, kinds)))
    return blocks


def _variance_shares(found: VarianceDecomposition) -> Table:
    rows: list[Row] = []
    for name, last, first in zip(found.names, found.shares[-1], found.shares[0]):
        cells = [Cell(f"{far:.1%}", f"{near:.1%}") for far, near in zip(last, first)]
        rows.append([str(name), *cells])
    caption = (
        "Variance decomposition: the share of each column's shock in the forecast "
        f"error of the row's series, {counted(len(found.shares), 'step')} ahead, and "
        "below it 1 step ahead."
    )
    return Table(caption, ["Series", *map(str, found.names)], rows)
