"""One group's work, which runs in a worker, and the row that sums it up."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

from pyvarbridge.core.errors import PyVarBridgeError, PyVarBridgeWarning
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.shaping.options import ShapeOptions
from pyvarbridge.io.tables import table_from_grid
from pyvarbridge.models.unitroot.transform_option import transform_text
from pyvarbridge.workflow.analysis.analyze import analyze
from pyvarbridge.workflow.job import JobOptions

ReportFormat: TypeAlias = Literal["html", "json"]
REPORT_FORMATS: tuple[ReportFormat, ...] = ("html", "json")


@dataclass(frozen=True)
class Settings:
    """What every group shares: how its rows are read, analysed and written up."""

    columns: Sequence[Hashable] | None
    time: Hashable | None
    exog: Sequence[str] | None
    shape: ShapeOptions
    options: JobOptions
    format: ReportFormat


@dataclass(frozen=True)
class Task:
    """One group: its name, its rows of the long table, and what to do with them."""

    name: str
    rows: pd.DataFrame
    settings: Settings


@dataclass(frozen=True)
class SummaryRow:
    """One row of `Batch.table`, where the fields are described."""

    group: str
    status: Literal["done", "failed"]
    check: str | None = None
    rows: int | None = None
    diff: int | None = None
    lags: int | None = None
    largest_root: float | None = None
    cautions: int | None = None
    message: str | None = None
    report: str | None = None
    transform: str | None = None


class Outcome(NamedTuple):
    """What a worker sends back. A group that failed has no report."""

    row: SummaryRow
    report: str | None


def failure(task: Task, message: str) -> Outcome:
    """Return the outcome of a task that failed."""
    return Outcome(SummaryRow(task.name, "failed", message=message), None)


def run_task(task: Task) -> Outcome:
    """Analyse one group. An error becomes its outcome, so that the others go on."""
    from threadpoolctl import threadpool_limits

    from pyvarbridge.report.render import html_page
    from pyvarbridge.report.sections.analysis import analysis_sections

    settings = task.settings
    try:
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", PyVarBridgeWarning)  # The report has them.
            table = table_from_grid(
                task.rows,
                settings.shape,
                columns=settings.columns,
                time=settings.time,
                keep=settings.exog or (),
            )
            analysis = analyze(table, exog=settings.exog, **settings.options)
            if settings.format == "json":
                report = to_json(analysis)
            else:
                title = f"VAR report: {task.name}"
                report = html_page(title, analysis_sections(analysis))
    except PyVarBridgeError as error:
        return failure(task, str(error))
    except Exception as error:
        return failure(task, f"{type(error).__name__}: {error}")
    fit = analysis.model
    row = SummaryRow(
        group=task.name,
        status="done",
        check=analysis.crosscheck.verdict,
        rows=len(fit.data),
        diff=fit._problem.transform.lost,
        lags=fit.lags,
        largest_root=float(fit.root_moduli[0]),
        cautions=len(analysis.cautions),
        transform=transform_text(fit._problem.transform, fit.names),
    )
    return Outcome(row, report)
