import subprocess
from pathlib import Path

import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge.script import ScriptRun
from pyvarbridge.workflow.port.recording.running import record
from tests.support import require


def text_of(found, key="python"):
    return Path(found.files[key]).read_text(encoding="utf-8")


def require_packages(*names):
    code = "; ".join(f"loadNamespace('{name}')" for name in names)
    done = subprocess.run(["Rscript", "-e", code], capture_output=True)
    require(done.returncode == 0, f"R's {', '.join(names)}")


def recorded(path, scratch):
    """Run a script under the recorder alone."""
    how = ScriptRun(path, path.parent)
    return record(how, scratch, scratch / "output", scratch / "plots")


@pytest.fixture
def script(tmp_path):
    def write(code, name="analysis.R"):
        path = tmp_path / "own" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(code, encoding="utf-8")
        return path

    return write


@pytest.fixture
def ported(script, tmp_path):
    return lambda code, **more: pvb.port(script(code), tmp_path / "out", **more)
