"""One report for each group of a long table, with a summary and an index page."""

import os
import warnings
from collections.abc import Hashable, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pyvarbridge.batches.executors import SeparateProcesses, dask_executor
from pyvarbridge.batches.index_page import index_page
from pyvarbridge.batches.resuming import SUMMARY_COLUMNS, Task, kept_row, store_row
from pyvarbridge.bridge.session import unavailable_reason
from pyvarbridge.core.errors import DataError, PyVarBridgeError, PyVarBridgeWarning
from pyvarbridge.core.options import check_choice, check_count
from pyvarbridge.core.progress import progress
from pyvarbridge.core.tables import require_columns
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import is_dated
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import make_folder, write_atomically
from pyvarbridge.io.sheets import csv_text
from pyvarbridge.io.tables import table_from
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.unitroot.transform_option import transform_text
from pyvarbridge.workflow.analysis.analyze import analyze
from pyvarbridge.workflow.crosscheck.verdict import NOT_CHECKED
from pyvarbridge.workflow.job import check_job_options

# Options of read_table that apply to each group.
SHAPE = "dates frequency series values missing start end".split()
OUTPUTS = ("index.html", "summary.csv")


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """`table` has a row for each group, whose `status` is "done" or "failed".

    `computed` counts the groups that this run worked on; the others were up to date.
    """

    table: pd.DataFrame
    computed: int

    @property
    def failed(self) -> list[str]:
        return list(self.table["group"][self.table["status"] == "failed"])

    def _contents(self) -> dict[str, Any]:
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
    output: str | os.PathLike[str],
    columns: Sequence[Hashable] | None = None,
    time: Hashable | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    format: str = "html",
    **options: Any,
) -> Batch:
    """Run `analyze` with `options` on each group, and write into the folder `output`.

    A second run does only the groups that are new, changed or failed, and, once R
    works, those that were not checked. Work goes to `workers` spawned processes (one
    per core), so a script must call this under ``if __name__ == "__main__":``. Or give
    the address of a Dask `scheduler`, or any `executor`. Workers need no access to the
    folder. With ``format="json"``, each report is its numbers, and nothing is drawn.
    """
    if not isinstance(data, pd.DataFrame):
        raise DataError("batch takes a DataFrame with a column that names the groups.")
    require_columns(data, [by, *(columns or ()), *([] if time is None else [time])])
    check_choice("format", format, ("html", "json"))
    shape = {name: options.pop(name) for name in SHAPE if name in options}
    check_job_options({k: v for k, v in options.items() if k != "exog"})
    if sum(one is not None for one in (workers, scheduler, executor)) > 1:
        raise DataError("Give only one of workers, scheduler and executor.")
    count = (
        (os.cpu_count() or 1) if workers is None else check_count("workers", workers, 1)
    )
    labels = data[by].astype(str).where(data[by].notna(), "").to_numpy()
    reading = {"columns": columns, "time": time, "keep": options.get("exog") or ()}
    reading |= {name: value for name, value in shape.items() if value is not None}
    tasks = [
        Task(name, _own_rows(rows), reading, options, format)
        for name, rows in data.drop(columns=by).groupby(labels)
    ]
    folder = Path(output)
    make_folder(folder / "reports")
    results = {task.name: kept_row(task, folder) for task in tasks}
    waiting = [task for task in tasks if results[task.name] is None]
    unchecked = [
        task for task in tasks if (results[task.name] or {}).get("check") == NOT_CHECKED
    ]
    if waiting or unchecked:
        with ExitStack() as stack:
            if scheduler is not None:
                executor = stack.enter_context(dask_executor(scheduler))
            executor = executor or stack.enter_context(SeparateProcesses(count))
            if unchecked and _has_r(executor):
                waiting += unchecked
            results |= _run(waiting, executor, folder)
    table = pd.DataFrame(list(results.values()), columns=SUMMARY_COLUMNS, dtype=object)
    found = Batch(table, len(waiting))
    write_atomically(folder / "summary.csv", csv_text(table))
    write_atomically(folder / "index.html", index_page(table, found._headline()))
    return found


def _own_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Row numbers of the long table say nothing about one group."""
    return (
        rows if is_dated(rows.index) or rows.index.name else rows.reset_index(drop=True)
    )


def _has_r(executor: Executor) -> bool:
    """Ask a worker, because a cluster may have R where this machine has none."""
    answer = executor.submit(unavailable_reason)
    return answer.exception() is None and answer.result() is None


def _run(tasks: list[Task], executor: Executor, folder: Path) -> dict[str, Any]:
    results, lost = {}, []
    with progress("Groups", len(tasks)) as show:
        futures = {executor.submit(_analyse, task): task for task in tasks}
        for future in as_completed(list(futures)):
            task = futures.pop(future)
            if future.cancelled() or future.exception():
                lost.append(task)
            else:
                results[task.name] = store_row(task, folder, *future.result())
            show(len(results))
        # A worker may have died of another group's task, so each gets a turn alone.
        for task in lost:
            results[task.name] = store_row(task, folder, *_second_try(task, executor))
            show(len(results))
    return results


def _second_try(task: Task, executor: Executor) -> tuple[dict[str, Any], str | None]:
    try:
        row, page = executor.submit(_analyse, task).result()
    except Exception as error:
        cause = f"Its worker died twice ({type(error).__name__})."
        remedy = "Check the memory, and that a script calls batch under __main__."
        return {"status": "failed", "message": f"{cause} {remedy}"}, None
    return {"message": "A worker died, and a second try worked.", **row}, page


def _analyse(task: Task) -> tuple[dict[str, Any], str | None]:
    """Run in a worker: return the summary's row, and the report."""
    from threadpoolctl import threadpool_limits

    from pyvarbridge.report.render import html_page
    from pyvarbridge.report.sections.analysis import analysis_sections

    try:
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", PyVarBridgeWarning)  # The report has them.
            found = analyze(table_from(task.rows, **task.reading), **task.options)
            if task.format == "json":
                page = to_json(found)
            else:
                page = html_page(f"VAR report: {task.name}", analysis_sections(found))
    except Exception as error:  # Whatever one group does, the others go on.
        kind = (
            "" if isinstance(error, PyVarBridgeError) else f"{type(error).__name__}: "
        )
        return {"status": "failed", "message": f"{kind}{error}"}, None
    fit = found.model
    row = {"status": "done", "check": found.crosscheck.verdict, "rows": len(fit.data)}
    row |= {
        "diff": fit._problem.transform.lost,
        "transform": transform_text(fit._problem.transform, fit.names),
        "lags": fit.lags,
        "largest_root": float(fit.root_moduli[0]),
    }
    return row | {"cautions": len(found.cautions)}, page
