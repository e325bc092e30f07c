"""Bootstrap bands of impulse responses, and cointegration."""

import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import (
    ROOT,
    assert_close,
    assert_digits,
    in_r,
    noise_table,
    plain_tuple,
)


@pytest.mark.r
def test_on_r_the_bands_are_those_of_irf_with_that_seed(canada):
    expected = in_r(
        """fit <- VAR(Canada, p = 2, season = 4)
        found <- irf(fit, n.ahead = 4, runs = 40, ci = 0.9, cumulative = TRUE, seed = 7)
        show(do.call(rbind, found$Lower))"""
    )
    fit = pvb.fit_var(canada, lags=2, season=4, engine="r")
    found = fit.irf(4, runs=40, level=0.9, cumulative=True, seed=7)
    assert_close(np.transpose(found.lower, (2, 0, 1)), expected)


def test_native_bands_have_the_spread_that_theory_gives():
    """One step on, a plain response is a coefficient, with a known standard error."""
    fit = pvb.fit_var(noise_table(500, "ab"), engine="native")
    found = fit.irf(1, orthogonal=False, runs=4000, seed=1)
    widths = (found.upper - found.lower)[1]
    assert_digits(widths, 2 * 1.96 * fit.std_errors.iloc[:, :2], 0.06)


def test_a_seed_repeats_the_bands(seeded, engine):
    fit = pvb.fit_var(seeded, exog=["x", "z"], season=2, engine=engine)
    first = fit.irf(3, runs=20)
    assert np.array_equal(first.upper, fit.irf(3, runs=20, seed=first.seed).upper)
    assert not np.array_equal(first.upper, fit.irf(3, runs=20).upper)
    assert fit.irf(3).lower is None and first.responses.shape == (4, 3, 3)
    for result in (first, fit.fevd(1)):
        result.plot().canvas.draw()


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_long_bootstrap_shows_progress_and_stops_on_ctrl_c(engine):
    script = (
        "import signal, numpy, pyvarbridge as pvb; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "data = numpy.random.default_rng(0).normal(size=(2000, 3)); "
        f"pvb.fit_var(data, engine={engine!r}).irf(5, runs=100_000)"
    )
    ours, theirs = os.openpty()
    settings = {"stderr": theirs, "cwd": ROOT, "env": os.environ | {"TERM": "xterm"}}
    child = subprocess.Popen([sys.executable, "-c", script], **settings)
    try:
        seen = b""
        for wanted in (b"Bootstrap", b"KeyboardInterrupt"):
            while wanted not in seen:
                assert select.select([ours], [], [], 30)[0], seen
                seen += os.read(ours, 4096)
            if wanted == b"Bootstrap":
                child.send_signal(signal.SIGINT)
        assert child.wait(30) != 0
    finally:
        child.kill()
        os.close(ours)
        os.close(theirs)


def test_kpss_rejects_from_above_and_has_the_tables_pvalues(canada, engine):
    from statsmodels.tsa.stattools import kpss

    assert pvb.kpss(canada["e"], engine=engine).rejected
    changes = canada["prod"].diff().iloc[1:]
    found = pvb.kpss(canada["U"], deterministic="trend", engine=engine)
    assert_digits(
        [found.statistic, found.pvalue], plain_tuple(kpss)(canada["U"], "ct", 3)[:2]
    )
    assert not pvb.kpss(changes, engine=engine).rejected
    assert pvb.phillips_perron(changes, engine=engine).rejected


@pytest.mark.r
@pytest.mark.parametrize("restricted", ["none", "const", "trend"])
@pytest.mark.parametrize("season", [None, 4])
def test_johansen_and_the_levels_model_are_urcas(canada, restricted, season):
    expected = in_r(
        f"""means <- colMeans(Canada) * {int(restricted == "trend")} # They cost digits.
        y <- sweep(Canada, 2, means)
        jo <- function(type) ca.jo(y, type, "{restricted}", K = 3,
          spec = "transitory", season = {season or "NULL"})
        show(rev(jo("trace")@teststat), rev(jo("eigen")@cval[, 2]), jo("eigen")@V[, 1])
        ahead <- predict(vec2var(jo("trace"), r = 1), n.ahead = 5)$fcst
        show(sweep(sapply(ahead, function(table) table[, "upper"]), 2, -means))"""
    )
    found = pvb.johansen(canada, lags=3, restricted=restricted, season=season)
    levels = found.to_var(1)
    ours = [found.trace["statistic"], found.eigen["5%"], found.beta[1]]
    assert_digits(
        np.concatenate([*ours, levels.forecast(5).upper.to_numpy().ravel()]), expected
    )
    assert_digits(levels.root_moduli[:3], [1, 1, 1])


@pytest.mark.r
@pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning")
def test_a_common_trend_is_found_reported_and_kept_current():
    shocks = noise_table(300, "abc", seed=4)
    data = shocks.assign(a=shocks.a.cumsum(), c=shocks.c.cumsum())
    data["b"] += 2 * data["a"]
    found = pvb.johansen(data.iloc[:280])
    assert (found.rank, found.eigen_rank) == (1, 1)
    np.testing.assert_allclose(found.beta[1], [1, -0.5, 0], atol=0.02)
    assert "cointegrated, with rank 1" in " ".join(pvb.analyze(data, runs=0).cautions)

    levels = found.to_var()
    model = pvb.UpdatedVAR.from_fit(levels).update(data)
    assert_digits(
        model.forecast(1).mean, levels.params @ [*data.iloc[-1], *data.iloc[-2], 1]
    )
    with pytest.raises(pvb.DataError, match="Use 'state'"):
        pvb.UpdatedVAR.from_fit(levels, method="refit")
    with pytest.raises(pvb.DataError, match="with diff=1"):
        found.to_var(0)
    data.iloc[9, 0] = np.nan
    with pytest.raises(pvb.DataError, match="across a gap"):
        pvb.johansen(data)


def test_the_plot_is_a_grid_of_the_chosen_pairs(canada):
    found = pvb.fit_var(canada, engine="native").irf(6, runs=20, seed=1)
    assert len(found.plot().axes) == 16
    figure = found.plot(impulse="U", response=["rw", "e"])
    assert [axes.get_title("left") for axes in figure.axes] == ["rw", "e"]
    for axes, row in zip(figure.axes, (2, 0)):
        assert_digits(axes.lines[0].get_ydata(), found.responses[:, row, 3])
        heights = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert heights.max() == found.upper[:, row, 3].max()
    with pytest.raises(pvb.DataError, match="impulse must name one or more of"):
        found.plot(impulse="rate")
