"""Record a script, translate and check it, write its program, and run that."""

import os
import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from pyvarbridge.bridge.script import ScriptRun, run
from pyvarbridge.io.files import write_atomically
from pyvarbridge.workflow.port.checking.calls import Judge
from pyvarbridge.workflow.port.checking.others import other_statistics
from pyvarbridge.workflow.port.checking.outcomes import Outcome
from pyvarbridge.workflow.port.checking.statements import translate_script
from pyvarbridge.workflow.port.output.ownership import OutputFolder, digest
from pyvarbridge.workflow.port.output.program import Places, Program
from pyvarbridge.workflow.port.recording.running import Recording, last_words, record
from pyvarbridge.workflow.port.result import Failure, Loop, Port, describe_program

_CALL_COLUMNS = """line function status reason file call explained difference tolerance
    compared notes""".split()
_STATEMENT_COLUMNS = """line last_line file status reason variables compared difference
    gaps notes python""".split()
# A file of one of these names would be imported in the library's place.
_LIBRARIES = (
    "pyvarbridge numpy pandas scipy numba matplotlib statsmodels click rich".split()
)


def port_script(how: ScriptRun, output: OutputFolder, drafts: Path) -> Port:
    """Write the files under `drafts`. The result names their places in `output`."""
    files = _files(how.script.stem, drafts)
    output.check(
        path.name for key, path in files.items() if key not in ("data", "plots")
    )
    output.watch_reading()
    recording = record(how, drafts.parent, files["r_output"], files["plots"])
    inputs = [how.script, *output.files_read(), *recording.log.reads]
    return port_recording(recording, output.folder, drafts, inputs)


def port_recording(
    recording: Recording, folder: Path, drafts: Path, inputs: list[Path]
) -> Port:
    """Do all that follows R's run."""
    script = recording.how.script
    files = _files(script.stem, drafts)
    results = drafts.with_name("results")
    results.mkdir(exist_ok=True)
    judge = Judge(recording.log.calls, results)
    translation = translate_script(recording, judge, results)
    outcomes = translation.outcomes
    calls = _call_table(recording, judge, outcomes)
    program = Program(recording, outcomes, translation.scope)
    statements = _statement_table(outcomes, program)
    verdict = describe_program(statements, script.name, recording.error is not None)
    # The trial differs from the program only in where it looks for the files.
    write_atomically(
        files["python"], program.text(Places(folder, script.stem, results), verdict)
    )
    for name, text in program.saved.items():
        write_atomically(files["data"] / name, text)
    python_error = _run_python(
        files["python"], files["python_output"], recording.how.seconds
    )
    write_atomically(
        files["python"], program.text(Places(folder, script.stem), verdict)
    )
    names = dict.fromkeys([script.name, *statements["file"], *calls["file"]])
    recorder = [
        f"The recorder failed: {message}. Please report it."
        for message in recording.log.faults
    ]
    return Port(
        script=script.name,
        calls=calls,
        statements=statements,
        loops=_long_loops(recording, judge),
        error=_failure(recording),
        python_error=python_error,
        faults=[*recorder, *judge.faults, *translation.faults],
        notes=[*recording.notes, *_notes(recording, outcomes)],
        files={
            key: str(folder / path.name)
            for key, path in files.items()
            if path.exists() or key in ("report", "json")
        },
        python_sha256=digest(files["python"]),
        _texts={name: recording.code_of(name) for name in names},
        _inputs=inputs,
    )


def _files(stem: str, folder: Path) -> dict[str, Path]:
    hides_library = stem in sys.stdlib_module_names or stem in _LIBRARIES
    ends = {
        "python": "_port.py" if hides_library else ".py",
        "report": ".report.html",
        "json": ".port.json",
        "r_output": ".R.txt",
        "python_output": ".py.txt",
        "data": "_data",
        "plots": "_plots",
    }
    return {key: folder / f"{stem}{end}" for key, end in ends.items()}


def _call_table(
    recording: Recording, judge: Judge, outcomes: list[Outcome]
) -> pd.DataFrame:
    """The calls stand in the order in which they were made."""
    rows = []
    for call in judge.checked:
        place = {"line": call.line, "file": recording.file_name(call.file)}
        names = {"function": call.via or call.name, "call": call.text}
        rows.append((call.id, place | names | asdict(judge.verdict(call))))
    for outcome, node, verdict in other_statistics(outcomes):
        place = {"line": outcome.statement.first_line, "file": outcome.file}
        names = {"function": node.function, "call": node.text}
        rows.append((outcome.statement.last_call, place | names | asdict(verdict)))
    in_order = [row for _, row in sorted(rows, key=lambda pair: pair[0])]
    return pd.DataFrame(in_order, columns=_CALL_COLUMNS)


def _statement_table(outcomes: list[Outcome], program: Program) -> pd.DataFrame:
    rows = [
        {
            "line": outcome.statement.first_line,
            "last_line": outcome.statement.last_line,
            "file": outcome.file,
            "status": outcome.status,
            "reason": outcome.reason,
            "variables": sorted(outcome.writes),
            "compared": outcome.compared,
            "difference": outcome.difference,
            "gaps": list(
                dict.fromkeys([*outcome.findings.gaps, *outcome.findings.left_out])
            ),
            "notes": list(dict.fromkeys(outcome.findings.notes)),
            "python": "\n".join(program.lines[outcome]).strip("\n"),
        }
        for outcome in outcomes
    ]
    return pd.DataFrame(rows, columns=_STATEMENT_COLUMNS)


def _long_loops(recording: Recording, judge: Judge) -> list[Loop]:
    checked = Counter(call.site for call in judge.checked)
    return [
        Loop(
            file=recording.file_name(call.file),
            line=call.line,
            function=call.name,
            made=judge.counts[call.site],
            checked=checked[call.site],
        )
        for call in judge.checked
        if judge.is_in_long_loop(call) and call.nth == 1
    ]


def _failure(recording: Recording) -> Failure | None:
    error = recording.error
    if error is None:
        return None
    return Failure(
        message=error.message, file=recording.file_name(error.file), line=error.line
    )


def _notes(recording: Recording, outcomes: list[Outcome]) -> list[str]:
    notes = [
        f"{recording.place_of(outcome.statement).capitalize()}: {note}"
        for outcome in outcomes
        for note in dict.fromkeys(outcome.statement.notes)
    ]
    drawn = sum(outcome.findings.plots_drawn for outcome in outcomes)
    left_out = sum(outcome.findings.plots_left_out for outcome in outcomes)
    if drawn or left_out:
        notes.append(
            f"Plots and typeset tables are not checked. Python draws {drawn} in its "
            f"own style, and leaves out {left_out}."
        )
    return notes


def _run_python(program: Path, output: Path, seconds: float) -> str | None:
    """R_HOME points at a folder without R, so the program cannot lean on it."""
    home = str(Path(__file__).parents[3])
    search = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), home]))
    variables = {"R_HOME": str(program.parent), "PYTHONPATH": search, "PYTHONUTF8": "1"}
    command = [sys.executable, "-P", str(program)]
    status = run(command, program.parent, variables, output, seconds)
    if status is None:
        return f"it reached the time limit of {seconds:g} seconds."
    return last_words(output) if status else None
