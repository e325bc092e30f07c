"""One report for each group of a long table, with a summary and an index page."""

import os
from collections.abc import Hashable, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Unpack

import pandas as pd

from pyvarbridge.batches.executors import SeparateProcesses, dask_executor
from pyvarbridge.batches.index_page import index_page
from pyvarbridge.batches.resuming import REPORTS, store_outcome, stored_row
from pyvarbridge.batches.tasks import (
    REPORT_FORMATS,
    Outcome,
    ReportFormat,
    Settings,
    SummaryRow,
    Task,
    failure,
    run_task,
)
from pyvarbridge.bridge.session import unavailable_reason
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import PathLike, TimeLike
from pyvarbridge.core.options import DateOrder, Frequency, check_choice, check_count
from pyvarbridge.core.progress import progress
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import is_dated
from pyvarbridge.io.documents import Document
from pyvarbridge.io.files import make_folder, write_atomically
from pyvarbridge.io.shaping.options import MissingOption, ShapeOptions
from pyvarbridge.io.sheets import csv_text
from pyvarbridge.models.base.result import Result
from pyvarbridge.workflow.crosscheck.comparison import NOT_CHECKED
from pyvarbridge.workflow.job import JobOptions, check_job_options

# The files that a batch writes beside its folder of reports.
INDEX_FILE = "index.html"
SUMMARY_FILE = "summary.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """What `batch` did with each group.

    Attributes
    ----------
    table
        A row for each group, as in summary.csv. Its columns are ``group``; ``status``,
        which is "done" or "failed"; ``check``, the verdict of the check against R;
        ``rows``, the length of the sample; ``diff``, the most differences that a series
        took; ``lags``; ``largest_root``, the largest modulus of the companion matrix's
        roots; ``cautions``, how many the report has; ``message``, what went wrong;
        ``report``, its path within the folder; and ``transform``.
    computed
        The number of groups that this run worked on. The others were up to date.
    """

    table: pd.DataFrame
    computed: int

    @property
    def failed(self) -> list[str]:
        """The names of the groups that could not be analysed."""
        return list(self.table["group"][self.table["status"] == "failed"])

    def _contents(self) -> Document:
        return {"computed": self.computed, "table": self.table.to_dict("records")}

    def _headline(self) -> str:
        return (
            f"{counted(len(self.table), 'group')}: {len(self.failed)} failed, and R "
            f"and Python disagree on {(self.table['check'] == 'failed').sum()}."
        )

    def _table(self) -> pd.DataFrame:
        return self.table.set_index("group").drop(columns="report")


def batch(
    data: pd.DataFrame,
    *,
    by: Hashable,
    output: PathLike,
    columns: Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    format: ReportFormat = "html",
    exog: Sequence[str] | None = None,
    dates: DateOrder | None = None,
    frequency: Frequency | None = None,
    series: str | Sequence[str] | None = None,
    values: str | Sequence[str] | None = None,
    missing: MissingOption = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    **options: Unpack[JobOptions],
) -> Batch:
    """Run `analyze` on each group of a table, and write a report for each.

    A group that fails does not stop the others. A second run does only the groups that
    are new, changed or failed, and, once R works, those that were not checked. Other
    options, or another version of pyvarbridge, make every report again.

    By default the work goes to new processes, so a script must call this under
    ``if __name__ == "__main__":``. In R, this would be a loop over ``split(data, by)``.

    Parameters
    ----------
    data
        The rows of all the groups, such as those of several countries.
    by
        The column that names each row's group.
    output
        The folder to write into. It gets index.html, summary.csv and a folder of
        reports. Workers need no access to it.
    columns
        The columns to read, with those in `exog`. The default is every column of
        numbers.
    time
        The time column. By default it is found by its name or its values.
    workers
        The number of processes. The default is one for each core.
    scheduler
        The address of a Dask scheduler, to use its cluster in place of `workers`.
    executor
        Any ``concurrent.futures.Executor``, to use in place of `workers`.
    format
        ``"html"`` for pages, or ``"json"`` for only the numbers, with nothing drawn.
    exog
        The names of the columns that are exogenous.
    dates, frequency, series, values, missing, start, end
        As in `read_table`. They apply to each group's rows.
    **options
        The options of `analyze`, which are the same for every group.

    Returns
    -------
    Batch
        A row for each group, with its status and the path of its report.

    Raises
    ------
    DataError
        If an option is wrong or a column is absent, before any work is done.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> import pandas as pd
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> kenya = pvb.datasets.kenya_agriculture()[["Crops", "Fishing"]]
    >>> data = pd.concat([kenya.assign(area="long"), kenya[:3].assign(area="short")])
    >>> with ThreadPoolExecutor(1) as executor:
    ...     done = pvb.batch(
    ...         data, by="area", output="areas", executor=executor, lags=1, runs=0
    ...     )
    >>> done.table["status"].tolist()
    ['done', 'failed']
    >>> done.failed
    ['short']
    """
    data = as_pandas(data)
    if not isinstance(data, pd.DataFrame):
        raise DataError("batch takes a DataFrame with a column that names the groups.")
    needed = [by, *(columns or ())]
    if time is not None:
        needed.append(time)
    require_columns(data, needed)
    check_choice("format", format, REPORT_FORMATS)
    check_job_options(options)
    if sum(place is not None for place in (workers, scheduler, executor)) > 1:
        raise DataError("Give only one of workers, scheduler and executor.")
    if workers is not None:
        workers = check_count("workers", workers, 1)

    shape = ShapeOptions(
        dates=dates,
        frequency=frequency,
        series=series,
        values=values,
        missing=missing,
        start=start,
        end=end,
    )
    tasks = _split(data, by, Settings(columns, time, exog, shape, options, format))
    folder = Path(output)
    make_folder(folder / REPORTS)

    rows: dict[str, SummaryRow] = {}
    waiting = []
    unchecked = []
    for task in tasks:
        row = stored_row(task, folder)
        if row is None:
            waiting.append(task)
            continue
        rows[task.name] = row
        if row.check == NOT_CHECKED:
            unchecked.append(task)
    if waiting or unchecked:
        with _open_executor(workers, scheduler, executor) as executor:
            if unchecked and _has_r(executor):
                waiting += unchecked
            rows |= _run_tasks(waiting, executor, folder)

    table = pd.DataFrame(
        [asdict(rows[task.name]) for task in tasks],
        columns=[field.name for field in fields(SummaryRow)],
        dtype=object,
    )
    result = Batch(table, computed=len(waiting))
    write_atomically(folder / SUMMARY_FILE, csv_text(table))
    write_atomically(folder / INDEX_FILE, index_page(table, result._headline()))
    return result


def _split(data: pd.DataFrame, by: Hashable, settings: Settings) -> list[Task]:
    """Return a task for each group. Rows with no group form one whose name is empty."""
    names = data[by].astype(str).where(data[by].notna(), "").to_numpy()
    tasks = []
    for name, rows in data.drop(columns=by).groupby(names):
        # The row numbers of the whole table say nothing about one group.
        if not (is_dated(rows.index) or rows.index.name):
            rows = rows.reset_index(drop=True)
        tasks.append(Task(name, rows, settings))
    return tasks


def _open_executor(
    workers: int | None, scheduler: str | None, executor: Executor | None
) -> AbstractContextManager[Executor]:
    """Return the executor that the user chose. The user's own is left open."""
    if executor is not None:
        return nullcontext(executor)
    if scheduler is not None:
        return dask_executor(scheduler)
    return SeparateProcesses(workers or os.cpu_count() or 1)


def _has_r(executor: Executor) -> bool:
    """Ask a worker, because a cluster may have R where this machine has none."""
    answer = executor.submit(unavailable_reason)
    return answer.exception() is None and answer.result() is None


def _run_tasks(
    tasks: list[Task], executor: Executor, folder: Path
) -> dict[str, SummaryRow]:
    """Store each group's outcome as it arrives, and return the rows by group."""
    rows = {}
    lost = []
    with progress("Groups", len(tasks)) as show:
        futures = {executor.submit(run_task, task): task for task in tasks}
        for future in as_completed(list(futures)):
            task = futures.pop(future)
            if future.cancelled() or future.exception():
                lost.append(task)
            else:
                rows[task.name] = store_outcome(task, folder, future.result())
            show(len(rows))
        # A worker may have died of another group's task, so each gets a turn alone.
        for task in lost:
            rows[task.name] = store_outcome(task, folder, _try_again(task, executor))
            show(len(rows))
    return rows


def _try_again(task: Task, executor: Executor) -> Outcome:
    """Run a task whose worker died, and say so in its row."""
    try:
        row, report = executor.submit(run_task, task).result()
    except Exception as error:
        cause = f"Its worker died twice ({type(error).__name__})."
        remedy = "Check the memory, and that a script calls batch under __main__."
        return failure(task, f"{cause} {remedy}")
    if row.message is None:
        row = replace(row, message="A worker died, and a second try worked.")
    return Outcome(row, report)
