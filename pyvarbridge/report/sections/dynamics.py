"""The report's sections on cointegration, and on how shocks spread."""

from pyvarbridge.core.text import counted
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.structural.responses import MOST_IN_A_GRID
from pyvarbridge.plots.responses import impulse_cards, response_cards
from pyvarbridge.report.document import Block, Cell, Figures, Paragraph, Section, Table
from pyvarbridge.report.sections.common import left_out
from pyvarbridge.workflow.analysis.analyze import Analysis


def cointegration(analysis: Analysis) -> list[Section]:
    """There is no section for series that were not differenced."""
    found = analysis.cointegration
    if not analysis.fit._problem.transform.lost and isinstance(found, Skipped):
        return []
    if isinstance(found, Skipped):
        return [Section("Cointegration", [left_out(found)])]
    rows = [
        [Cell(str(rank))]
        + [
            Cell(
                f"{row['statistic']:.2f}",
                f"5%: {row['5%']}",
                "marked" * (rank < chosen),
            )
            for row, chosen in (
                (found.trace.loc[rank], found.rank),
                (found.eigen.loc[rank], found.eigen_rank),
            )
        ]
        for rank in found.trace.index
    ]
    caption = (
        f"Johansen's tests on the {found._problem.scale}, with "
        f"{counted(found.lags, 'lag')}. Bold ranks are rejected: the trace test "
        f"finds {counted(found.rank, 'cointegrating relation')}, and the eigenvalue "
        f"test {found.eigen_rank}. A stationary series counts as a relation by itself."
    )
    table = Table(caption, ["Rank", "Trace", "Eigenvalue"], rows)
    return [Section("Cointegration", [table])]


def responses(analysis: Analysis) -> Section:
    found, shares, names = analysis.irf, analysis.fevd, analysis.fit.names
    blocks: list[Block] = []
    if isinstance(found, Skipped):
        blocks.append(left_out(found))
    else:
        first = found["orthogonal"]
        bands = (
            f"The {100 * first.level:g}% bands are from {first.runs} bootstrap runs."
            if first.runs
            else "There are no bands: ask for them with runs."
        )
        text = (
            "How each modelled series responds to a shock. An orthogonal shock is of "
            "one standard deviation, and moves at once only the series from its own "
            f"on, so the order of the columns matters. {bands}"
        )
        kinds = {one._kind(): one._bounds() for one in found.values()}
        blocks.append(Paragraph(text))
        if analysis.vecm is not None:  # Its responses are those of the levels already.
            del kinds[found["cumulative"]._kind()]
        if len(names) <= MOST_IN_A_GRID:
            each = range(len(names))
            cards = impulse_cards(names, kinds.pop(first._kind()), each, each)
            blocks.append(Figures("impulses", cards, grid=True))
        text = (
            "Each figure below is one series, under the four shocks that move it most. "
            + "Cumulative responses undo one difference. " * (analysis.vecm is None)
            + "A plain shock is a unit error in one series."
        )
        blocks += [Paragraph(text), Figures("responses", response_cards(names, kinds))]
    if not isinstance(shares, Skipped):
        blocks += Table(
            "Variance decomposition: the share of each column's shock in the forecast "
            f"error of the row's series, {len(shares.shares)} steps ahead, and below "
            "it 1 step ahead.",
            ["Series", *map(str, names)],
            [
                [
                    Cell(str(name)),
                    *(Cell(f"{a:.1%}", f"{b:.1%}") for a, b in zip(far, near)),
                ]
                for name, far, near in zip(names, shares.shares[-1], shares.shares[0])
            ],
        ).split()
    return Section("Impulse responses", blocks)
