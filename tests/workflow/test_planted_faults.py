"""No wrong number passes. What to plant is found by running the jobs, not from a list.

A new quantity, a new field of a result and a new function of an engine therefore fall
under these tests as soon as a job uses them.
"""

import copy
import functools
import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge import session
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.var import process
from pyvarbridge.workflow.analysis import analyze, updating
from pyvarbridge.workflow.columns import check
from pyvarbridge.workflow.crosscheck import results, single
from pyvarbridge.workflow.crosscheck.comparison import Claim, Uncheckable
from pyvarbridge.workflow.crosscheck.verdict import check_against_r
from tests.support import noise_table, read_recorded
from tests.workflow.faults import leaves, scaled, spoil

pytestmark = [
    pytest.mark.r,
    pytest.mark.filterwarnings("ignore:The series start or end"),
]
FAULT = 1.01
FULL = {"deterministic": "both", "season": 4, "noise": 0.02, "drift": 1e-5, "runs": 5}


def ragged():
    data = read_recorded("canada.csv").iloc[:44][["e", "U"]]
    data.iloc[-2:, 0] = np.nan
    return data


def noisy():
    model = pvb.VARProcess([[0.9, 0], [0.2, 0.7]], 1)
    return model.simulate(70, noise=1, seed=5)[1]


JOBS = {
    "ragged": lambda: pvb.analyze(ragged(), diff=1, max_lags=2, steps=2, **FULL),
    "exact": lambda: pvb.analyze(
        ragged(), log=True, diff=1, season="auto", runs=5, engine="native"
    ),
    "rank": lambda: pvb.analyze(ragged(), transform="auto", rank=1, lags=2, runs=3),
    "noise": lambda: pvb.analyze(noisy(), diff=0, lags=1, noise="mle", runs=0),
    "level": lambda: pvb.filter_columns(noisy()[:, 0], standardize=True),
    "star": lambda: pvb.filter_columns(noisy()[:, 0], model="estar", gamma=1.0),
}


@functools.cache
def run(job):
    """Return a job's result, and each claim with the other side's quantities."""
    pairs = []

    def recording(claims, *more):
        for claim in claims:
            try:
                pairs.append((claim, claim.second()))
            except Uncheckable:
                pairs.append((claim, None))
        return check_against_r(claims, *more)

    with pytest.MonkeyPatch.context() as patch:
        for module in (analyze, check):
            patch.setattr(module, "check_against_r", recording)
        result = JOBS[job]()
    assert result.crosscheck.passed, result.crosscheck
    return result, pairs


@pytest.mark.slow
def test_the_jobs_cover_every_declared_part():
    shown = {claim.part for job in JOBS for claim, _ in run(job)[1] if claim.shown}
    assert {part.key for part in analyze.PARTS} - shown == {
        "choice",
        "model",
        "early_fit",
    }


@pytest.mark.parametrize("side", [0, 1], ids=["shown", "other"])
def test_one_percent_in_any_quantity_fails_the_verdict(side):
    caught = {}
    for job in JOBS:
        for claim, second in run(job)[1]:
            for number, one in enumerate(claim.shown if second else ()):
                sides = [list(claim.shown), list(second)]
                target = sides[side][number]
                sides[side][number] = replace(target, values=target.values * FAULT)
                found = check_against_r([Claim(claim.part, sides[0], sides[1].copy)])
                failed = found.table["quantity"][found.table["verdict"] == "failed"]
                # Rounding is all that an update leaves of an exact observation.
                if np.nanmax(np.abs(one.values) / one.scale) > 1e-9:
                    assert (found.verdict, list(failed)) == ("failed", [one.name]), job
                caught[one.name] = caught.get(one.name) or found.verdict == "failed"
    assert len(caught) > 90
    assert not [name for name, ever in caught.items() if not ever]


@pytest.mark.parametrize("job", JOBS)
def test_every_number_of_a_result_is_compared_or_declared_unchecked(job):
    result, pairs = run(job)
    known = {abs(x) for c, _ in pairs for one in c.shown for x in one.values.flat}
    contents = result.to_dict()
    for key in ("crosscheck", "options", "data", "models"):  # The user's own input.
        contents.pop(key, None)
    repeated = ("level", "observed", "model", "linear")
    stray = {
        tuple(key for key in path if isinstance(key, str))
        for path, value in leaves(contents)
        if abs(value) not in known and not set(path) & set(repeated)
    }
    assert not stray


class Engines:
    """Lists what each engine returns, and multiplies one of those things by `FAULT`."""

    def __init__(self, monkeypatch):
        self.seen, self.target, answers = {}, None, {}
        in_python, in_r = Engine.run, session._call

        def native(engine, function, *given):
            found = in_python(engine, function, *given)
            on_r = engine.name == "r"
            return found if on_r else self.passing("native", function.__name__, found)

        def r(function, arguments):
            key = pickle.dumps((function, arguments))  # Ask R each question once.
            if key not in answers:
                answers[key] = in_r(function, arguments)
            return self.passing("r", function, copy.deepcopy(answers[key]))

        monkeypatch.setattr(Engine, "run", native)
        monkeypatch.setattr(session, "_call", r)

    def passing(self, engine, function, found):
        for path, _ in leaves(found):
            self.seen[engine, function, path] = None
            if (engine, function, path) == self.target:
                found = scaled(found, path, FAULT)
        return found


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyvarbridge.PyVarBridgeWarning")
def test_one_percent_in_anything_that_an_engine_returns(monkeypatch):
    """It fails the verdict, unless it moves no number that is called checked."""

    def vouched_for(result):
        left_out = {"crosscheck", *result.crosscheck.unchecked["part"]}
        contents = {k: v for k, v in result.to_dict().items() if k not in left_out}
        return [value for _, value in leaves(contents)]

    engines, caught = Engines(monkeypatch), {}
    for job in ("ragged", "exact", "rank", "noise", "level"):
        engines.target = None
        right = JOBS[job]()
        assert right.crosscheck.passed
        for engines.target in [one for one in engines.seen if one not in caught]:
            found = JOBS[job]()
            caught[engines.target] = found.crosscheck.verdict == "failed"
            if not caught[engines.target]:
                same = pytest.approx(vouched_for(right), rel=1e-9)
                assert vouched_for(found) == same, engines.target
    counts = Counter(engine for (engine, *_), failed in caught.items() if failed)
    assert counts["r"] > 60 and counts["native"] > 50, counts


def single_results():
    """A result of each kind that `crosscheck` takes by itself."""
    data = read_recorded("canada.csv")
    fit, jo = pvb.fit_var(data, diff=1), pvb.johansen(data, restricted="const")
    shocks = fit.structural(
        A=np.diag([np.nan], 3) + np.eye(4), B=np.diag([np.nan] * 4), runs=3
    )
    yield from (fit.restrict(threshold=1), fit.stability(), fit.granger("e", runs=9))
    yield from (shocks, shocks.irf(2, runs=3), shocks.fevd(2), fit.forecast(2))
    yield from (
        jo,
        jo.vecm(1),
        jo.unrestricted(),
        jo.test_alpha(np.eye(4)[:, :3], 1),
        pvb.select_order(data),
    )
    yield pvb.StateSpace.local_level(obs_var=1, level_var=1).smooth(data["U"])
    yield from (pvb.adf(data["U"], deterministic="both"), pvb.zivot_andrews(data["U"]))


def test_one_percent_in_any_number_of_a_single_result(monkeypatch):
    claims, kinds = [], set()
    monkeypatch.setattr(single, "check_against_r", claims.extend)
    for result in single_results():
        pvb.crosscheck(result)
        claim, second = claims[-1], claims[-1].second()
        kinds.add(results.of_result.dispatch(type(result)))
        for number, one in enumerate(claim.shown):
            spoiled = [
                *second[:number],
                replace(one, values=one.values * FAULT),
                *second[number + 1 :],
            ]
            found = check_against_r([replace(claim, second=spoiled.copy)])
            tiny = np.nanmax(np.abs(one.values)) < 1e-5  # A p-value.
            assert tiny or found.verdict == "failed", one.name
        known = {abs(x) for one in claim.shown for x in one.values.flat}
        numbers = leaves(
            {
                k: v
                for k, v in result.to_dict().items()
                if k not in ("level", "observed")
            }
        )
        assert not {
            path[0] for path, value in numbers if abs(value) not in known
        }, type(result)
    assert len(kinds) == len(results.of_result.registry) - 1


def test_a_single_result_is_checked_on_the_data_that_it_was_given(canada, monkeypatch):
    series = canada["U"].copy()
    test = pvb.dfgls(series, engine="r")
    series.iloc[5] += 1
    assert pvb.crosscheck(pickle.loads(pickle.dumps(test))).passed
    spoil(
        monkeypatch, "dfgls", lambda table: replace(table, params=table.params * FAULT)
    )
    assert pvb.crosscheck(test).verdict == "failed"
    with pytest.raises(pvb.DataError, match="not a StateSpace"):
        pvb.crosscheck(pvb.StateSpace.local_level())


def failures(data, **options):
    table = pvb.crosscheck(data, **options).table
    return set(table["quantity"][table["verdict"] == "failed"])


def test_bands_of_zero_width(monkeypatch, engine):
    spoil(monkeypatch, "percentile_bands", lambda bands: (sum(bands) / 2,) * 2)
    bands = {"orthogonal bootstrap bands", "cumulative bootstrap bands"}
    assert failures(ragged(), diff=1, engine=engine, runs=20, seed=None) == bands


def test_responses_that_python_cumulates_wrongly(monkeypatch):
    original = np.cumsum

    def cumsum(values, axis=None):
        of_responses = np.ndim(values) == 3 and axis == -3
        return original(values, axis) * (1 + of_responses)

    monkeypatch.setattr(np, "cumsum", cumsum)
    assert failures(ragged(), diff=1, runs=0) == {"cumulative impulse responses"}


def test_coefficient_paths_that_are_wrong_only_with_noise(monkeypatch):
    original = updating.joint_estimate

    def estimate(*given, noise, **more):
        found = original(*given, noise=noise, **more)
        return replace(found, param_path=found.param_path * 100 ** noise.any())

    monkeypatch.setattr(updating, "joint_estimate", estimate)
    assert failures(ragged(), diff=1, **FULL) == {"joint coefficient paths"}


def test_a_trend_that_the_filter_shifts(monkeypatch):
    class Shifted(Terms):
        def matrix(self, start, rows):
            return super().matrix(start + 499, rows)

    monkeypatch.setattr(process, "Terms", Shifted)
    assert {"predicted means", "filtered means"} <= failures(ragged(), diff=1, **FULL)


def test_a_part_that_only_one_side_can_compute(monkeypatch):
    def refuse(found):
        raise pvb.DataError("No.")

    spoil(monkeypatch, "fevd", refuse)
    for engine in ("r", "native"):
        found = failures(noise_table(60, "ab"), runs=0, engine=engine)
        assert found == {"variance decomposition"}
