"""The report of the three papers' examples."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyvarbridge.core.options import RECURSIONS
from pyvarbridge.plots.cards import update_cards
from pyvarbridge.plots.panel import Card
from pyvarbridge.plots.states import curves_card
from pyvarbridge.report.document import (
    Block,
    Bullets,
    Cell,
    Figures,
    Paragraph,
    Section,
    Table,
)
from pyvarbridge.report.numbers import significant
from pyvarbridge.report.sections import columns
from pyvarbridge.report.sections.common import marked, not_checked, verdict
from pyvarbridge.workflow.papers import printed
from pyvarbridge.workflow.papers.reproduction import (
    JOINT_SEEDS,
    STAR_EXAMPLE,
    Reproduction,
)

_SOURCES = [
    "M. N. Musyoki (2023), Vector Autoregressive Model Incorporating New Information "
    "Using Bayesian Approach, PhD thesis, Masinde Muliro University of Science and "
    "Technology.",
    "Awe and Adepoju (2015), BJMCS 7(6), 419-428.",
    "M. Tasi'u, H. G. Dikko, O. I. Shittu, I. A. Fulatan and B. B. Alhaji, On the "
    "Development of System Updates from Symmetric Nonlinear State-Space Model.",
]
_SIMULATED = "They are scores of simulations in Python, against the simulated truth."
_GAMMAS = (0.25, 0.5, 1, 2)
_STEPS_DRAWN = 80


def sections(found: Reproduction) -> list[Section]:
    versions = ", ".join(
        " ".join(pair) for pair in found.kenya_analysis.versions.items()
    )
    opening = (
        "The models and the printed values are the papers'. Every other number was "
        f"computed in this run, from the seed {found.seed}, with {versions}."
    )
    kenya = found.kenya_analysis.crosscheck
    level = found.local_level.crosscheck
    simulated = [
        not_checked(_updated_var(found), _SIMULATED),
        not_checked(_joint(found), _SIMULATED),
        not_checked(_star(found), "R has no smooth-transition filter."),
    ]
    on_data = [
        marked(_kenya(found), kenya, "fit", "granger", "diagnostics", "updated"),
        marked(_local_level(found), level, "results"),
    ]
    counts = (
        f"{len(on_data)} sections are on real data, each with its own check against R. "
        f"{len(simulated)} are simulations, which are not checked against R."
    )
    sources: list[Block] = [
        Paragraph(opening),
        Paragraph(counts),
        Bullets("", _SOURCES),
    ]
    return [Section("Sources", sources), *simulated[:2], *on_data, simulated[2]]


def _error(value: float) -> str:
    return "overflows" if np.isnan(value) else significant(value)


def _updated_var(found: Reproduction) -> Section:
    rows = []
    cards = []
    for name, row in found.updated_var.iterrows():
        truth, result = found._simulations[name]
        size = f"{truth.shape[1]} series, {len(truth):,} steps"
        errors = [_error(row[key]) for key in ("raw", *RECURSIONS)]
        rows.append(
            [Cell(name, size), *map(Cell, errors), Cell(f"{row['coverage']:.1%}")]
        )
        first = pd.DataFrame(
            {f"Equation {name}, first series": result.observed[:_STEPS_DRAWN, 0]}
        )
        margin = 1.96 * np.sqrt(result.filtered_cov[:_STEPS_DRAWN, :1, 0])
        cards += update_cards(
            first,
            result.predicted[:_STEPS_DRAWN],
            result.filtered[:_STEPS_DRAWN],
            margin,
        )
    table = Table(
        "RMSE against the simulated true state: of the raw measurement, and of each "
        "recursion. The last column is the coverage of the exact filter's 95% bands.",
        ["Equation", "raw", *RECURSIONS, "coverage"],
        rows,
    )
    text = (
        "Musyoki's nine models. 'per_lag' is his Algorithm 2 without the extra A1 of "
        "equation 3.31, and 'as_published' keeps it. The figures show the exact "
        f"filter's first {_STEPS_DRAWN} steps."
    )
    return Section(
        "The updated VAR", [Paragraph(text), table, Figures("updated", cards)]
    )


def _joint(found: Reproduction) -> Section:
    table = Table(
        f"The coefficients' RMSE after 5,000 steps, over {JOINT_SEEDS} simulations, "
        "and the coverage of their 95% bands. Least squares ignores the noise.",
        ["Equation", "joint", "coverage", "least squares"],
        [
            [
                Cell(
                    name, f"true: {np.ravel(printed.JOINT_MODELS[name].coefs).tolist()}"
                ),
                Cell(significant(row["rmse"])),
                Cell(f"{row['coverage']:.0%}"),
                Cell(significant(row["least_squares"])),
            ]
            for name, row in found.joint.iterrows()
        ],
    )
    cards = [
        replace(card, title=f"Equation {name}, {card.title}")
        for name, estimate in found._estimates.items()
        for card in estimate._cards(None, boxes=True)
    ]
    text = (
        "Musyoki's chapter 4, by an extended Kalman filter. In model 4.7 the noise is "
        "ten times the signal. The figures show the first simulation."
    )
    return Section(
        "Joint estimation", [Paragraph(text), table, Figures("joint", cards)]
    )


def _kenya(found: Reproduction) -> Section:
    table = found.kenya
    analysis = found.kenya_analysis
    text = (
        f"{table['agrees'].sum()} of the {len(table)} values and conclusions in "
        "Musyoki's chapter 5 are reproduced to the printed digit, by a VAR(1) with a "
        "trend and no constant. Q is the residual covariance about the mean. The "
        "choice between lags 1 and 2 is no part of the analysis, and is not checked "
        "against R."
    )

    def rows(part: pd.DataFrame) -> list[list[str | Cell]]:
        return [
            [
                row.quantity,
                row.printed,
                Cell(row.ours, tone="" if row.agrees else "bad"),
            ]
            for row in part.itertuples()
        ]

    header = ["Quantity", "Printed", "Ours"]
    return Section(
        "The Kenya application",
        [
            Paragraph(text),
            verdict(analysis.crosscheck),
            Table(
                "Where we differ, if only in the last digit.",
                header,
                rows(table[~table["agrees"]]),
            ),
            Figures("kenya", analysis.updated._cards()),
            Table("Where we agree.", header, rows(table[table["agrees"]])),
        ],
    )


def _local_level(found: Reproduction) -> Section:
    text = (
        "Awe and Adepoju's model and variances, on the standardised Kenya series, "
        "because their Nigerian data are not printed."
    )
    level = found.local_level
    blocks = [*columns.panels(level), *columns.parameters(level)]
    return Section(
        "The local level", [Paragraph(text), verdict(level.crosscheck), *blocks]
    )


def _star(found: Reproduction) -> Section:
    model = STAR_EXAMPLE
    text = (
        "Tasi'u et al. print no data, so this is our own example: psi = "
        f"({model.psi1}, {model.psi2}), gamma = {model.gamma}, c = "
        f"{model.threshold:g}, and the variances {model.state_var} and "
        f"{model.obs_var}. Their 'predicted state' (13) is a turning point of the "
        "map, and not a conditional mean."
    )
    table = Table(
        "RMSE against the true state, over 4,000 simulated steps.",
        ["Filter", "RMSE"],
        [[name, _error(value)] for name, value in found.star.items()],
    )
    return Section(
        "The smooth transition", [Paragraph(text), Figures("star", _curves()), table]
    )


def _curves() -> list[Card]:
    """Draw the two transition functions, and the paper's predicted state."""
    wide = np.linspace(-5, 5, 201)
    near = np.linspace(-1.5, 1.5, 61)
    cards = []
    for kind in ("logistic", "exponential"):
        curves = {
            f"{gamma}": replace(STAR_EXAMPLE, kind=kind, gamma=gamma).weight(wide)
            for gamma in _GAMMAS
        }
        cards.append(
            curves_card(
                f"{kind.capitalize()} transition", "G(x), by gamma", wide, curves
            )
        )

    def turning_point(x: float, gamma: float, branch: int) -> float:
        model = replace(STAR_EXAMPLE, gamma=gamma, prior_mean=x)
        step = model.filter([np.nan], method="as_published", branch=branch)
        return float(step.predicted[0, 0] / model._known().psi1)

    for branch, sign in ((1, "plus"), (-1, "minus")):
        curves = {
            f"{gamma}": np.array([turning_point(x, gamma, branch) for x in near])
            for gamma in _GAMMAS
        }
        cards.append(
            curves_card(f"Predicted state (13), {sign} sign", "By gamma", near, curves)
        )
    return cards
