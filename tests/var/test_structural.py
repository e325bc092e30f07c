"""Structural models beside SVAR, BQ and SVEC."""

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import (
    assert_checked,
    assert_close,
    assert_digits,
    noise_table,
    r_values,
)

pytestmark = pytest.mark.r
N = np.nan
FIT = "y <- diff(Canada); fit <- VAR(y, 2)\n"
FREE_DIAGONAL = np.diag([N] * 4)
PATTERNS = {
    "A, as in vars' manual": {
        "A": [[N, 0, 0, 0], [N, N, 0, 0], [0, 0, N, 0], [N, 0, 0, N]]
    },
    "B": {"B": [[N, 0, N, 0], [0, N, 0, 0], [0, N, N, 0], [N, N, 0, N]]},
    "AB, with feedback": {
        "A": [[1, 0, 0, N], [0, 1, 0, 0], [N, N, 1, 0], [0, N, 0, 1]],
        "B": FREE_DIAGONAL,
    },
    "AB, with a known elasticity": {
        "A": [[1, 0, 0, 0], [-0.3, 1, 0, 0], [N, N, 1, 0], [N, 0, 0, 1]],
        "B": [[N, 0, 0, 0], [0, N, 0, 0], [0, 0, N, 0], [0, N, 0, N]],
    },
}


def in_r_syntax(matrix):
    cells = ", ".join("NA" if np.isnan(x) else repr(float(x)) for x in np.ravel(matrix))
    return f"matrix(c({cells}), {len(matrix)}, byrow = TRUE)"


@pytest.fixture
def fit(canada, engine):
    return pvb.fit_var(canada, diff=1, lags=2, engine=engine)


def assert_responses(model, expected, engine):
    found = model.irf(4, cumulative=True, runs=8, seed=2)
    assert_close(found.responses.transpose(2, 0, 1), expected["irf"], 1e-7)
    if engine == "r" and "lower" in expected:
        assert_close(found.lower.transpose(2, 0, 1), expected["lower"], 1e-6)
    assert_close(model.fevd(5).to_frame(), expected["fevd"], 1e-7)
    assert_checked(model, found, model.fevd(5))


def responses(boot=True):
    return (
        f"found <- irf(s, n.ahead = 4, cumulative = TRUE, boot = {str(boot).upper()}, "
        "runs = 8, seed = 2)\n"
        "keep(irf = do.call(rbind, found$irf), fevd = do.call(rbind, fevd(s, 5)))\n"
        + "keep(lower = do.call(rbind, found$Lower))" * boot
    )


@pytest.mark.parametrize("name", PATTERNS)
def test_svar(fit, engine, name):
    given = ", ".join(f"{k}mat = {in_r_syntax(v)}" for k, v in PATTERNS[name].items())
    expected = r_values(
        f"{FIT} s <- SVAR(fit, {given}, max.iter = 1000, conv.crit = 1e-11)\n"
        "keep(A = s$A, B = s$B, Ase = s$Ase, Bse = s$Bse, test = s$LR[1:3]); "
        f"{responses()}"
    )
    model = fit.structural(**PATTERNS[name])
    for key in "AB":
        assert_close(getattr(model, key), expected[key], 1e-7)
        assert model.std_errors[key].to_numpy().ravel() == pytest.approx(
            expected[f"{key}se"], rel=1e-6
        )
    test = model.lr_test
    assert_digits([test.statistic, test.df, test.pvalue], expected["test"], 1e-6)
    assert_responses(model, expected, engine)


def test_a_triangular_pattern_gives_the_cholesky_shocks(fit):
    model = fit.structural(B=np.tril(np.full((4, 4), N)))
    assert model.lr_test is None and "just identified" in str(model.summary())
    assert_close(model.irf(6).responses, fit.irf(6).responses)
    assert_close(model.long_run, fit.irf(300, cumulative=True).responses[-1])
    shocks = model.shocks.to_numpy()
    assert_close(shocks.T @ shocks / (fit.nobs - 9), np.eye(4))


def test_blanchard_quah(fit, engine):
    expected = r_values(
        f"{FIT} s <- BQ(fit); keep(B = s$B, LR = s$LRIM); {responses()}"
    )
    model = fit.structural(long_run="triangular")
    assert_close(model.impact, expected["B"])
    assert_close(model.long_run, expected["LR"])
    assert_responses(model, expected, engine)


@pytest.mark.slow
@pytest.mark.parametrize("extra", [False, True], ids=["just", "over"])
def test_svec_of_the_canadian_labour_market(canada, engine, extra):
    """The model of Breitung, Brüggemann and Lütkepohl (2004)."""
    short, long = np.full((2, 4, 4), N)
    short[3, 1] = long[0, 1:] = long[1:, 3] = 0
    long[2, 2] = 0 if extra else N
    expected = r_values(
        "jo <- ca.jo(Canada[, c(2, 1, 4, 3)], ecdet = 'trend', K = 3, spec = "
        "'transitory')\n"
        f"set.seed(1); s <- SVEC(jo, {in_r_syntax(long)}, {in_r_syntax(short)}, 1, "
        "max.iter = 2000, conv.crit = 1e-10)\n"
        "keep(SR = s$SR, LR = s$LR, test = c(0, s$LRover$statistic)); "
        f"{responses(False)}"
    )
    data = canada[["prod", "e", "U", "rw"]]
    vecm = pvb.johansen(data, lags=3, restricted="trend", engine=engine).vecm(1)
    model = vecm.structural(long_run=long, short_run=short.tolist(), runs=5, seed=1)
    assert_close(model.impact, expected["SR"], 1e-7)
    assert_close(model.long_run, expected["LR"], 1e-7)
    assert_close(model.long_run, model.irf(400).responses[-1], 1e-6)
    assert_close(model.lr_test.statistic if extra else 0, expected["test"][-1], 1e-7)
    assert (model.std_errors["long_run"].to_numpy()[long == 0] == 0).all()
    assert_responses(model, expected, engine)


def test_units_only_rescale_the_shocks(canada, engine):
    units = np.array([1e9, 1, 1e-6, 50])
    fits = [pvb.fit_var(canada * x, diff=1, engine=engine) for x in (1, units)]
    for pattern in (
        PATTERNS["B"],
        PATTERNS["AB, with feedback"],
        PATTERNS["A, as in vars' manual"],
        {"long_run": "triangular"},
    ):
        plain, scaled = (one.structural(**pattern) for one in fits)
        assert_close(scaled.impact / units[:, None], plain.impact, 1e-7)
        assert_checked(scaled)


@pytest.mark.parametrize(
    "pattern",
    [
        {
            "A": [[1, 0, 0, 0], [0.5, 2, 0, 0], [0, 0, -1, 0], [1, 0, 0, 1]],
            "B": FREE_DIAGONAL,
        },
        {"A": np.tril(np.full((4, 4), N)), "B": np.diag([2, 1, 0.5, 1])},
        {
            "A": [[3, 0, 0, 0], [N, 1, 0, 0], [0, 0, 2, 0], [N, 0, N, 1]],
            "B": FREE_DIAGONAL,
        },
    ],
)
def test_patterns_that_svar_cannot_take_as_they_stand(fit, pattern):
    model = fit.structural(**pattern)
    for key, given in pattern.items():
        held = ~np.isnan(given)
        assert (getattr(model, key).to_numpy()[held] == np.array(given)[held]).all()
    assert_close(np.diag(model.shocks.T @ model.shocks) / (fit.nobs - 9), np.ones(4))
    assert_checked(model)


def test_the_likelihood_ratio_when_the_shocks_size_is_fixed(fit):
    from scipy import stats

    model = fit.structural(A=np.eye(4) + np.tril(np.full((4, 4), N), -1))
    errors = fit.residuals * np.sqrt(fit.nobs / (fit.nobs - 9))
    free, held = (
        stats.multivariate_normal(cov=cov).logpdf(errors).sum()
        for cov in (fit.sigma, model.impact @ model.impact.T)
    )
    assert_digits(model.lr_test.statistic, 2 * (free - held))
    theirs = r_values(
        f"{FIT} A <- diag(4); A[lower.tri(A)] <- NA; keep(x = SVAR(fit, Amat = "
        "A)$LR[1])"
    )
    assert f"prints {theirs['x'].item():.6g}" in model.notes[0]


UNIT_TRIANGLE = np.eye(3) + np.tril(np.full((3, 3), N), -1)
UNITS = [(0.01, 1, 1), (1e-6, 1, 1), (1e6, 1, 1e-3), (1e4, 1e4, 1e4)]


def least_squares(errors, target, regressors):
    sizes = errors[:, regressors].std(axis=0)
    found = np.linalg.lstsq(errors[:, regressors] / sizes, errors[:, target], None)
    return found[0] / sizes


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("B", [None, np.diag([1, N, 2])], ids=["A", "AB"])
def test_a_recursive_a_is_least_squares_in_any_units(engine, units, B):
    fit = pvb.fit_var(noise_table(80, "abc") * units, engine=engine)
    errors = fit.residuals.to_numpy()
    A = fit.structural(A=UNIT_TRIANGLE, B=B).A.to_numpy()
    assert_digits(A[1, :1], -least_squares(errors, 1, [0]))
    assert_digits(A[2, :2], -least_squares(errors, 2, [0, 1]))


@pytest.mark.parametrize("units", UNITS)
def test_a_recursive_b_is_the_inverse_of_that_a(engine, units):
    fit = pvb.fit_var(noise_table(80, "abc") * units, engine=engine)
    errors = fit.residuals.to_numpy()
    B = fit.structural(B=UNIT_TRIANGLE).B.to_numpy()
    assert_digits(B[1:, 0], [least_squares(errors, row, [0])[0] for row in (1, 2)])
    assert_digits(B[2, 1], least_squares(errors, 2, [0, 1])[1])


@pytest.mark.parametrize(
    "pattern",
    [
        {"A": [[1, 0, N], [N, 1, 0], [0, N, 1]]},
        {"B": [[1, 0, 0], [N, 1, 0], [0, N, 1]]},
    ],
    ids=["A with feedback", "B with a zero"],
)
def test_no_other_search_beats_a_pattern_that_fixes_the_sizes(canada, pattern):
    """A simplex search on the textbook likelihood, from many random starts."""
    from scipy import optimize

    data = canada[["e", "prod", "U"]] * [0.01, 1, 3]
    fit = pvb.fit_var(data, diff=1, engine="native")
    ((name, given),) = pattern.items()
    free = np.isnan(given)

    def loss(values):
        matrix = np.array(given)
        matrix[free] = values
        white = matrix if name == "A" else np.linalg.inv(matrix)
        return np.trace(white @ fit.sigma @ white.T) - 2 * np.linalg.slogdet(white)[1]

    model = fit.structural(**pattern)
    starts = 10 * np.random.default_rng(0).normal(size=(6, free.sum()))
    options = {"xatol": 1e-7, "fatol": 1e-12}
    ends = [
        optimize.minimize(loss, start, method="Nelder-Mead", options=options).fun
        for start in starts
    ]
    ours = loss(getattr(model, name).to_numpy()[free])
    assert ours == pytest.approx(min(ends), abs=1e-9)
    assert_checked(model)


def test_standard_errors_when_the_sizes_are_fixed(fit):
    expected = r_values(
        f"{FIT} A <- diag(4); A[lower.tri(A)] <- NA\n"
        "keep(Ase = SVAR(fit, Amat = A, max.iter = 5000, conv.crit = 1e-12)$Ase)"
    )
    model = fit.structural(A=np.eye(4) + np.tril(np.full((4, 4), N), -1))
    assert_close(model.std_errors["A"], expected["Ase"], 1e-8)


def test_two_solutions_are_reported(canada, engine):
    """A cycle of three is identified only locally (Rubio-Ramírez et al. 2010)."""
    fit = pvb.fit_var(canada[["e", "prod", "U"]], diff=1, engine=engine)
    with pytest.warns(pvb.DataWarning, match="At least 2 solutions"):
        model = fit.structural(A=[[N, N, 0], [0, N, N], [N, 0, N]])
    assert_close(model.impact @ model.impact.T, fit.sigma)
    assert_checked(model)


BLOCK = [[N, N, 0, 0], [N, N, 0, 0], [0, 0, N, 0], [0, 0, 0, N]]


@pytest.mark.parametrize(
    "pattern, message",
    [
        (
            {"B": np.full((4, 4), N)},
            "16 free parameters.* only 10. Fix at least 6 more",
        ),
        (
            {"B": BLOCK},
            r"not in the right places. B\[e, e\], B\[e, prod\], B\[prod, e\] and",
        ),
        ({"B": np.diag([N, N, N, 0])}, "B is singular"),
        ({"A": FREE_DIAGONAL, "B": FREE_DIAGONAL}, "diagonal of A must be fixed"),
        ({"A": np.eye(4)}, "no free element"),
        ({"A": np.eye(3)}, "4 by 4"),
        ({"long_run": BLOCK}, "lower triangular"),
        ({"long_run": "triangular", "B": BLOCK}, "Leave out A and B"),
        ({}, "Give the pattern"),
    ],
)
def test_a_pattern_that_does_not_identify_says_why(canada, pattern, message):
    with pytest.raises(pvb.DataError, match=message):
        pvb.fit_var(canada, diff=1).structural(**pattern)


def test_svec_patterns_that_do_not_identify(canada):
    vecm, long = pvb.johansen(canada).vecm(1), np.full((4, 4), N)
    long[:, 3] = 0
    with pytest.raises(pvb.DataError, match="Fix at least 3 more. .* only that many"):
        vecm.structural(long_run=long)
    long[:, 2] = 0
    with pytest.raises(pvb.DataError, match="2 columns of zeros"):
        vecm.structural(long_run=long)
