"""Do ported scripts give R's results on data that the port has not seen?

    python -m benchmarks.ports FOLDER [NAME ...]

FOLDER holds each case twice: NAME with the full data, and NAME.short with the data less
their last rows. In each, case.json gives the "script", the "data" files, and "paths"
that map a foreign path, or "file.choose()", to a file of the case. Read a stranger's
script before you run it.

The script is ported on the short data. Then the rows are restored, and R and the
unedited program both run. Their final variables are compared here, without port's own
comparison.
"""

import contextlib
import io
import json
import shutil
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import pyvarbridge as pvb
from pyvarbridge.bridge.script import ScriptRun
from pyvarbridge.workflow.port.recording.running import find_folder, named_files, record
from pyvarbridge.workflow.port.translation.library import python_name

#: For each class of model, some numbers of R's and the same from Python's result.
MODELS = {
    "varest": (
        lambda r: np.transpose([one["residuals"].numbers for one in r["varresult"]]),
        lambda fit: fit.residuals,
    ),
    "vec2var": (lambda r: r["resid"].numbers, lambda fit: fit.residuals),
    "varprd": (
        lambda r: np.transpose([one.numbers[:, 0] for one in r["fcst"]]),
        lambda found: found.mean,
    ),
    "varfevd": (
        lambda r: np.stack([one.numbers for one in r], axis=1),
        lambda found: found.shares,
    ),
    "ca.jo": (lambda r: r["lambda"].numbers[:2], lambda found: found.eigenvalues[:2]),
    "svarest": (lambda r: r["B"].numbers, lambda found: found.B),
    "lm": (lambda r: r["coefficients"].numbers, lambda fit: fit.params),
    "Arima": (lambda r: r["loglik"].numbers, lambda fit: fit.llf),
    "dlmFiltered": (lambda r: r["m"].numbers, lambda found: found.states()),
    "htest": (
        lambda r: r["statistic"].numbers,
        lambda test: test["statistic"] if isinstance(test, dict) else test.statistic,
    ),
    **dict.fromkeys(
        ("ur.df", "ur.kpss", "ur.pp", "ur.ers", "ur.za", "ca.po"),
        (lambda r: r["teststat"].numbers.ravel()[0], lambda test: test.statistic),
    ),
}


def pairs(r, ours):
    """Yield R's numbers with Python's, wherever a value holds numbers."""
    for name, (of_r, of_python) in MODELS.items():
        if r.inherits(name) and not (isinstance(ours, dict) and name != "htest"):
            yield of_r(r), of_python(ours)
            return
    if r.inherits("data.frame") and isinstance(ours, pd.DataFrame):
        yield len(r.parts), ours.shape[1]
        for column, (_, mine) in zip(r, ours.items()):
            yield from pairs(column, mine)
    elif r.inherits("list") and isinstance(ours, dict) and r.names:
        for name in set(r.names) & set(ours) - {"hessian", "par", "convergence"}:
            yield from pairs(r[name], ours[name])
    elif r.inherits("list") and isinstance(ours, list):
        yield len(r.parts), len(ours)
        for part, mine in zip(r, ours):
            yield from pairs(part, mine)
    elif r.is_text or r.inherits("Date", "POSIXct", "yearmon", "yearqtr"):
        yield len(r.texts) or r.numbers.size, np.size(ours)
    elif r.type in ("double", "integer", "logical") and not isinstance(ours, str):
        yield r.numbers, ours


def agree(theirs, ours, tolerance):
    theirs, ours = (np.asarray(x, dtype=float).squeeze() for x in (theirs, ours))
    if theirs.shape != ours.shape:
        return False
    sizes = np.abs(np.nan_to_num(np.atleast_1d(theirs), posinf=0, neginf=0))
    scale = sizes.max(axis=0, initial=1e-8)
    with np.errstate(invalid="ignore"):
        return np.allclose(ours / scale, theirs / scale, 0, tolerance, equal_nan=True)


def run_program(path):
    """Return its variables, and its message if it stopped."""
    variables = {"__file__": str(path), "__name__": "__main__"}
    quiet = io.StringIO()
    with contextlib.redirect_stdout(quiet), contextlib.redirect_stderr(quiet):
        try:
            exec(compile(path.read_text(encoding="utf-8"), path, "exec"), variables)
        except (Exception, SystemExit) as error:
            return variables, f"{type(error).__name__}: {error}"
    return variables, ""


def final_values(script, files, scratch):
    """Run the script in R, and return its variables at the end."""
    scratch.mkdir()
    how = ScriptRun(script, find_folder(script, None), files=named_files(files))
    recording = record(how, scratch, scratch / "output", scratch / "plots")
    assert recording.error is None, recording.error
    values = {}
    for statement in recording.log.statements:
        values |= statement.changed
        for name in statement.removed:
            values.pop(name, None)
    return values


def wrong_variables(found, theirs, ours):
    """Return the names that do not have R's value, and how many were compared."""
    text = Path(found.files["python"]).read_text(encoding="utf-8")
    is_searched = any(x in text for x in ("fit_arima", "maximize", "structural("))
    last = {
        x: row.status for row in found.statements.itertuples() for x in row.variables
    }
    wrong = []
    compared = 0
    for name, value in theirs.items():
        if last.get(name) in ("plot", "left out", "setup", "random"):
            continue
        mine = ours.get(python_name(name))
        both = (
            list(pairs(value, mine)) if mine is not None or value.numbers.size else []
        )
        compared += bool(both)
        if not all(agree(*pair, 1e-2 if is_searched else 1e-5) for pair in both):
            wrong.append(name)
    return wrong, compared


def measure(full, scratch):
    """Return what became of one case, and the details."""
    case = json.loads((full / "case.json").read_text(encoding="utf-8"))
    home = Path(shutil.copytree(full.with_name(f"{full.name}.short"), scratch / "case"))
    files = [
        str(home / path) if name == "file.choose()" else f"{name}={home / path}"
        for name, path in case["paths"].items()
    ]
    found = pvb.port(home / case["script"], scratch / "ported", files=files)
    if found.error or found.python_error:
        return "port failed", found.summary[0]
    for name in case["data"]:
        shutil.copyfile(full / name, home / name)
    ours, stop = run_program(Path(found.files["python"]))
    if stop:
        is_frozen = "is frozen, and is out of date" in stop
        return "stopped at a frozen value" if is_frozen else "failed", stop[:150]
    theirs = final_values(home / case["script"], files, scratch / "again")
    wrong, compared = wrong_variables(found, theirs, ours)
    differing = found.statements[found.statements["status"] == "differs"]
    if wrong and set(wrong) <= {name for row in differing["variables"] for name in row}:
        return "differs where R is shown to be off", ", ".join(wrong)
    if wrong:
        return "stale or wrong", ", ".join(wrong)
    if not compared and not len(found.calls):
        return "has no results", "R runs nothing of it"
    lacks = (found.statements["status"] == "left out").sum()
    lacks += sum(
        x.startswith("line") for gaps in found.statements["gaps"] for x in gaps
    )
    outcome = "right, with some output missing" if lacks else "right"
    return outcome, f"{compared} variables compared, {lacks} outputs missing"


def main(folder, *names):
    warnings.simplefilter("ignore")
    cases = sorted(path.with_suffix("") for path in Path(folder).glob("*.short"))
    outcomes = Counter()
    for case in (one for one in cases if not names or one.name in names):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                outcome, details = measure(case, Path(scratch))
            except Exception as error:
                outcome = "port failed"
                details = f"{type(error).__name__}: {error}"
        outcomes[outcome] += 1
        print(f"{case.name}: {outcome}. {' '.join(details.split())}", flush=True)
    for outcome, count in outcomes.most_common():
        print(f"{count} of {outcomes.total()} {outcome}")


if __name__ == "__main__":
    main(*sys.argv[1:])
