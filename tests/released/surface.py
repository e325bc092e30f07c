"""Describe the public interface as lines of text, each of them one promise.

``make surface`` adds today's lines to surface.txt. It never takes one away.
"""

import contextlib
import dataclasses
import inspect
import tempfile
from pathlib import Path

import click
import pandas as pd

import pyvarbridge as pvb
from pyvarbridge.cli.main import main
from tests.support import KENYA, invoke, read_recorded, strict_json

RECORD = Path(__file__).with_name("surface.txt")
MADE_BY_HAND = ("Minnesota", "STAR", "Skipped", "StateSpace", "VARProcess")
COMMANDS = (
    "report ragged.csv --diff 1 --lags 1 --noise 0.1 --runs 2",
    f"report {KENYA.name} --log --runs 0",
    f"check {KENYA.name} --log --runs 0 --statsmodels",
    "fit ragged.csv --diff 1 -o model.json",
    "forecast model.json",
    "update model.json revised.csv",
    "backtest ragged.csv --diff 1",
    "filter ragged.csv --columns U",
    "filter ragged.csv --columns U --model estar --standardize",
    "batch long.csv --by group -o groups --workers 1 --runs 0",
    "reproduce -o papers",
    "doctor",
)
# Within reproduce, these are what report and filter print.
REPEATED = ("kenya_analysis", "local_level")


def released(*kinds):
    lines = RECORD.read_text(encoding="utf-8").splitlines()
    return {line for line in lines if line.split()[0] in kinds}


def python_lines():
    for module in (pvb, pvb.results, pvb.datasets):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield f"name {path}"
            if inspect.isclass(value):
                yield from _class_lines(path, value)
            elif callable(value):
                yield from parameter_lines(path, value)
    options = pvb.analyze(pvb.datasets.kenya_agriculture(), engine="native").options
    for name, default in (options | {"engine": "auto"}).items():
        yield f"parameter pyvarbridge.analyze(**options): {name} = {default!r}"


def _class_lines(path, cls):
    for base in cls.__mro__[1:-1]:
        if issubclass(base, Exception) or base.__name__ in pvb.results.__all__:
            yield f"name {path} is a {base.__name__}"
    if issubclass(cls, Exception):
        return
    if cls.__name__ in MADE_BY_HAND:
        yield from parameter_lines(path, cls)
    for name in {*dir(cls), *(field.name for field in dataclasses.fields(cls))}:
        if name.startswith("_"):
            continue
        member = getattr(cls, name, None)
        if inspect.isroutine(member):
            yield f"name {path}.{name}()"
            yield from parameter_lines(f"{path}.{name}", member)
        else:
            yield f"name {path}.{name}"


def parameter_lines(path, function):
    """A caller relies on each name, position and default, and on no more being due."""
    parameters = inspect.signature(function).parameters.values()
    required = []
    for position, one in enumerate(p for p in parameters if p.name != "self"):
        start = f"parameter {path}: {one.name}"
        if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            yield f"parameter {path}: any {one.kind.description}"
            continue
        if one.kind != one.KEYWORD_ONLY:
            yield f"{start} at position {position}"
        if one.kind != one.POSITIONAL_ONLY:
            yield f"{start} by name"
        if one.default is one.empty:
            required.append(one.name)
        else:
            yield f"{start} = {one.default!r}"
    yield f"parameter {path} needs only ({', '.join(required)})"


def command_lines():
    for name, command in {"": main, **main.commands}.items():
        start = f"command pyvarbridge {name}".strip()
        required = [one.opts[-1] for one in command.params if one.required]
        yield f"{start} needs only ({', '.join(required)})"
        for one in command.params:
            if isinstance(one, click.Option):
                yield from (
                    f"{start} {flag} {detail}"
                    for flag in one.opts
                    for detail in _option_details(one)
                )


def _option_details(option):
    yield "is a switch" if option.is_flag else "takes a value"
    if option.multiple:
        yield "can be repeated"
    # Versions of click mark the absence of a default in different ways.
    if not option.is_flag and isinstance(option.default, (str, int, float)):
        yield f"= {option.default!r}"
    yield from (f"may be {word}" for word in getattr(option.type, "choices", ()))


def json_lines():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        names = _write_inputs()
        for words in map(str.split, COMMANDS):
            result = invoke(*words, "--json")
            assert result.exit_code == 0, result.stderr
            for key in _keys(strict_json(result.stdout), names):
                yield f"json {words[0]}: {key}"


def _write_inputs():
    """Files that fill every optional part of the output. Return the series' names."""
    canada, kenya = read_recorded("canada.csv"), pvb.datasets.kenya_agriculture()
    kenya.to_csv(KENYA.name)
    ragged, revised = canada.iloc[:-2].copy(), canada.copy()
    ragged.iloc[-1, 0] = None
    ragged.to_csv("ragged.csv")
    revised.iloc[-5, 1] += 0.1
    revised.iloc[-1] += [float("nan"), 20, 0, 0]
    revised.to_csv("revised.csv")
    pd.concat({"one": canada}, names=["group"]).to_csv("long.csv")
    return {*canada.columns, *kenya.columns}


def _keys(value, names, path=""):
    if isinstance(value, list):
        for item in value:
            if isinstance(item, (list, dict)):
                yield from _keys(item, names, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{'*' if key in names else key}".removeprefix(".")
            yield inner
            if inner not in REPEATED:
                yield from _keys(item, names, inner)


if __name__ == "__main__":
    kept = RECORD.read_text(encoding="utf-8").splitlines()
    lines = {*kept, *python_lines(), *command_lines(), *json_lines()}
    RECORD.write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")
