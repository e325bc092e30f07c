"""Which recursion runs, how it is run, and that neither changes an answer."""

import pickle
import signal

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.filters.kernels import jit
from pyvarbridge.filters.plain_var import PlainVAR
from pyvarbridge.models.var import filtering
from tests.support import assert_close, assert_digits, python, random_covariance

MOMENTS = "predicted", "predicted_cov", "filtered", "filtered_cov", "innovations"


def example(size, lags, rows=120, missing=0.1):
    """Its series differ in their units by a factor of 1e8."""
    random, units = np.random.default_rng(size), np.logspace(-4, 4, size)
    coefs = random.normal(size=(lags, size, size)) * 0.6 / np.sqrt(size * lags)
    sigma = random_covariance(random, size) * np.outer(units, units)
    process = pvb.VARProcess(coefs * np.outer(units, 1 / units), sigma)
    observed = process.simulate(rows, seed=1)[1]
    return (
        process,
        np.where(random.random(observed.shape) < missing, np.nan, observed),
        units,
    )


def companion(process, noise, prior):
    lags, size = process.coefs.shape[:2]
    design, moves = np.eye(size, size * lags), np.eye(size * lags, k=-size)
    moves[:size] = np.hstack(process.coefs)
    shocks = design.T @ process.sigma @ design
    own = prior if prior == "diffuse" else prior * np.kron(np.eye(lags), process.sigma)
    return pvb.StateSpace(
        transition=moves, state_cov=shocks, design=design, obs_cov=noise, prior_cov=own
    )


def both_ways(monkeypatch, run):
    """Also whether covariances did the work. The oracles test the square roots."""
    ran, forward = [], PlainVAR._forward
    monkeypatch.setattr(
        PlainVAR, "_forward", lambda *x: ran.append(forward(*x)) or ran[-1]
    )
    found = run()
    monkeypatch.setattr(PlainVAR, "of", lambda spec: None)
    return found, run(), any(ran)


def assert_alike(found, expected, units, names, first=0):
    for name in names:
        scale = np.outer(units, units) if "cov" in name else units
        ours, theirs = (getattr(x, name)[first:] / scale for x in (found, expected))
        assert_close(ours, theirs, 1e-10)
    assert_digits(found.loglik, expected.loglik, 1e-11)


@pytest.mark.parametrize("size, lags", [(1, 1), (2, 3), (5, 1), (3, 4), (9, 2)])
@pytest.mark.parametrize("noise, missing", [(0.5, 0.1), (0.5, 0), (0, 0.1), (1e-12, 0)])
def test_covariances_give_what_square_roots_do(monkeypatch, size, lags, noise, missing):
    process, observed, units = example(size, lags, missing=missing)
    found, expected, quick = both_ways(
        monkeypatch, lambda: pvb.filter_var(process, observed, noise=noise * units**2)
    )
    assert quick
    assert_alike(found, expected, units, MOMENTS)


@pytest.mark.parametrize("size, lags", [(1, 1), (2, 2), (6, 3)])
@pytest.mark.parametrize("prior", [1, 1e7, "diffuse"])
@pytest.mark.parametrize("noise", [0.5, 1e-6])
def test_so_does_their_smoother_after_any_prior(monkeypatch, size, lags, prior, noise):
    process, observed, units = example(size, lags)
    if prior == "diffuse":  # A flat prior is in the data's own units.
        process = pvb.VARProcess(process.coefs / np.outer(units, 1 / units), 1)
        observed, units = observed / units, np.ones(size)
    model = companion(process, noise * units**2, prior)
    found, expected, quick = both_ways(monkeypatch, lambda: model.smooth(observed))
    assert quick
    for first in (0, 12):
        assert_alike(
            found,
            expected,
            np.tile(units, lags),
            ("smoothed", "smoothed_cov", "filtered"),
            first,
        )


@pytest.mark.parametrize(
    "sigma, prior", [([[1, 1 - 1e-9], [1 - 1e-9, 1]], 1), (1, 1e9), ([1, 0], 1)]
)
def test_an_ill_conditioned_model_keeps_to_square_roots(monkeypatch, sigma, prior):
    process = pvb.VARProcess([[0.5, 0.1], [0.4, 0.5]], sigma)
    observed = process.simulate(50, noise=1e-6, seed=1)[1]
    assert not both_ways(
        monkeypatch,
        lambda: pvb.filter_var(process, observed, noise=1e-6, prior_cov=prior),
    )[2]


def test_covariances_too_large_to_keep_come_when_asked(monkeypatch):
    process, observed, units = example(2, 2)
    expected = pvb.filter_var(process, observed, noise=units**2)
    monkeypatch.setattr(filtering, "_MOST_COVARIANCES", 10)
    found = pickle.loads(
        pickle.dumps(pvb.filter_var(process, observed, noise=units**2))
    )
    assert callable(found._source)
    assert_alike(found, expected, units, MOMENTS)


def everything():
    process, observed, units = example(2, 2, 40)
    fit = pvb.fit_var(example(2, 2, 40, 0)[1], engine="native")
    moving = np.tile(np.eye(2), (40, 1, 1))
    found = [
        pvb.filter_var(process, observed, design=moving, noise=units**2).filtered_cov
    ]
    found += [
        companion(process, units**2, x).smooth(observed).smoothed for x in (1, 1e7)
    ]
    found += [
        pvb.StateSpace.local_level(prior_var=1).fit(observed[:, 0] * 1e4).variances
    ]
    for method in ("state", "joint", "refit", "adaptive"):
        noise = units**2 * (method in ("state", "joint"))
        model = pvb.UpdatedVAR.from_fit(fit, method=method, noise=noise)
        found += [model.params, model.forecast(3).upper]
    return np.concatenate([np.ravel(one) for one in found])


def test_python_and_compiled_code_agree_to_the_last_bit(monkeypatch):
    monkeypatch.setattr(jit.Kernel, "costing", lambda self, steps: self)
    compiled = everything()
    monkeypatch.setattr(jit.Kernel, "costing", lambda self, steps: self._interpreted)
    assert np.array_equal(everything(), compiled)


def test_slices_change_nothing(monkeypatch):
    whole = everything()
    monkeypatch.setattr(jit, "_SLICE", 1500)
    assert_digits(everything(), whole, 1e-6)


def test_a_small_forecast_or_update_loads_only_what_it_needs(canada, tmp_path):
    path = tmp_path / "model.json"
    pvb.UpdatedVAR.from_fit(pvb.fit_var(canada[:-1], lags=2, engine="native")).save(
        path
    )
    canada.to_csv(tmp_path / "rows.csv")
    script = """import sys
from pyvarbridge.cli.main import main
def show_loaded():
    print("loaded:", *{"numba", "scipy.linalg", "matplotlib"} & set(sys.modules))
main.main(["forecast", sys.argv[1]], standalone_mode=False)
show_loaded()
main.main(["update", *sys.argv[1:]], standalone_mode=False)
show_loaded()"""
    printed = python("-c", script, path, tmp_path / "rows.csv").stdout.splitlines()
    loaded = [line for line in printed if line.startswith("loaded:")]
    assert loaded == ["loaded:", "loaded: scipy.linalg"]  # The update's news needs it.


def test_ctrl_c_is_heard_between_slices(monkeypatch):
    process, rows = pvb.VARProcess(0.5 * np.eye(20), 1), []
    observed, call = process.simulate(3000, seed=1)[0], jit.Kernel.__call__

    def counted(kernel, *given):
        rows.append(len(given[0]))
        if len(rows) == 2:
            signal.raise_signal(signal.SIGINT)
        return call(kernel, *given)

    monkeypatch.setattr(jit.Kernel, "__call__", counted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        pvb.joint_estimate(observed, lags=1, sigma=1, noise=0.1)
    signal.signal(signal.SIGINT, before)
    assert 0 < sum(rows) < 100
