"""Nothing that a release offered has gone. Additions are free."""

import pytest

from tests.released import surface


def missing(found, *kinds):
    promised = surface.released(*kinds)
    assert promised
    return sorted(promised - set(found))


def test_names_parameters_and_defaults():
    assert missing(surface.python_lines(), "name", "parameter") == []


def test_commands_and_flags():
    assert missing(surface.command_lines(), "command") == []


@pytest.mark.slow
@pytest.mark.r
def test_json_keys():
    assert missing(surface.json_lines(), "json") == []


@pytest.mark.parametrize(
    "later, breaks",
    [
        (lambda data, steps=5, *, level=0.9, seed=None: 0, False),
        (lambda data, steps=5, level=0.9: 0, False),
        (lambda data, steps=5: 0, True),
        (lambda data, steps=6, *, level=0.9: 0, True),
        (lambda data, *, steps=5, level=0.9: 0, True),
        (lambda table, steps=5, *, level=0.9: 0, True),
        (lambda data, steps=5, *, level=0.9, seed: 0, True),
    ],
)
def test_the_record_tells_a_break_from_an_addition(later, breaks):
    before = surface.parameter_lines("f", lambda data, steps=5, *, level=0.9: 0)
    assert bool(set(before) - set(surface.parameter_lines("f", later))) == breaks
