"""The report of a table filtered column by column."""

from pyvarbridge.report.document import Block, Figures, Paragraph, Section, Table
from pyvarbridge.report.numbers import number, significant
from pyvarbridge.report.sections import common
from pyvarbridge.workflow.columns.result import FilteredColumns


def sections(found: FilteredColumns) -> list[Section]:
    check = found.crosscheck
    return [
        common.summary(found),
        common.marked(Section("Filtered series", panels(found)), check, "results"),
        common.marked(
            Section("Parameters", parameters(found)), check, "fits", "results"
        ),
        common.crosscheck(check),
        common.record(found),
    ]


def panels(found: FilteredColumns) -> list[Block]:
    text = (
        "The filtered state uses the data up to each time, and has a 95% band. The "
        "forecast uses only earlier data. A ring marks a value more than three "
        "standard deviations from it."
    )
    if found.options["model"] == "seasonal":
        text = (
            "Each series with its smoothed path, and below it the trend, the season "
            "and what is left, with 95% bands. For the seasonally adjusted series, "
            "write a .csv file."
        )
    return [Paragraph(text), Figures("states", found._cards())]


def parameters(found: FilteredColumns) -> list[Block]:
    scores = ("loglik", "aic", "linear_aic")
    rows = []
    for name, row in found.params.iterrows():
        cells = [
            number(value) if key in scores else significant(value)
            for key, value in row.items()
        ]
        rows.append([str(name), *cells])
    caption = "Each series' parameters and log-likelihood."
    if "aic" in found.params:
        caption += " The lower AIC is the better."
    return [*Table(caption, ["Series", *found.params.columns], rows).split()]
