import pytest

import pyvarbridge as pvb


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
