"""Published critical values of unit-root tests. Points are for 1%, 5% and 10%.

scripts/critical_values tests every cell by simulation.
"""

from bisect import bisect_left, bisect_right
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Deterministic

PhiName: TypeAlias = Literal["phi1", "phi2", "phi3"]
PerronStatistic: TypeAlias = Literal["tau", "alpha"]
GLSStatistic: TypeAlias = Literal["tau", "P"]
ScoreStatistic: TypeAlias = Literal["tau", "rho"]
#: What shifts at a break.
BreakChange: TypeAlias = Literal["const", "trend", "both"]

LEVELS = (0.01, 0.05, 0.1)


class PValueSurface(NamedTuple):
    """The normal quantile of tau's p-value, as two polynomials in tau.

    `left` holds from `lowest` to `middle`, and `right` from there to `highest`. Their
    coefficients begin with the constant.
    """

    lowest: float
    middle: float
    highest: float
    left: tuple[float, ...]
    right: tuple[float, ...]


def rows_of(text: str) -> Array:
    """Read a matrix that is written with one row on each line."""
    return np.array([line.split() for line in text.strip().splitlines()], dtype=float)


# Fuller's 1%, 5% and 10% points for samples of 25, 50, 100, 250, 500 and infinity.
# As in ur.df, a sample takes the first size above its number of changes.
FULLER_SIZES = (25, 50, 100, 250, 500)
FULLER = {
    "none": (
        (-2.66, -1.95, -1.60),
        (-2.62, -1.95, -1.61),
        (-2.60, -1.95, -1.61),
        (-2.58, -1.95, -1.62),
        (-2.58, -1.95, -1.62),
        (-2.58, -1.95, -1.62),
    ),
    "const": (
        (-3.75, -3.00, -2.63),
        (-3.58, -2.93, -2.60),
        (-3.51, -2.89, -2.58),
        (-3.46, -2.88, -2.57),
        (-3.44, -2.87, -2.57),
        (-3.43, -2.86, -2.57),
    ),
    "both": (
        (-4.38, -3.60, -3.24),
        (-4.15, -3.50, -3.18),
        (-4.04, -3.45, -3.15),
        (-3.99, -3.43, -3.13),
        (-3.98, -3.42, -3.13),
        (-3.96, -3.41, -3.12),
    ),
}
# Kwiatkowski, Phillips, Schmidt and Shin (1992), table 1.
KPSS_LEVELS = (0.01, 0.025, 0.05, 0.1)
KPSS = {"const": (0.739, 0.574, 0.463, 0.347), "both": (0.216, 0.176, 0.146, 0.119)}
# MacKinnon (1991): each critical value is a + b / n + c / n^2.
SURFACES = {
    "const": (
        (-3.4335, -5.999, -29.25),
        (-2.8621, -2.738, -8.36),
        (-2.5671, -1.438, -4.48),
    ),
    "both": (
        (-3.9638, -8.353, -47.44),
        (-3.4126, -4.039, -17.83),
        (-3.1279, -2.418, -7.58),
    ),
}
# Dickey and Fuller (1981), tables IV to VI, with a column for each of Fuller's sizes.
_PHI = {
    "phi1": rows_of(
        """
        7.88 7.06 6.70 6.52 6.47 6.43
        5.18 4.86 4.71 4.63 4.61 4.59
        4.12 3.94 3.86 3.81 3.79 3.78
        """
    ),
    "phi2": rows_of(
        """
        8.21 7.02 6.50 6.22 6.15 6.09
        5.68 5.13 4.88 4.75 4.71 4.68
        4.67 4.31 4.16 4.07 4.05 4.03
        """
    ),
    "phi3": rows_of(
        """
        10.61 9.31 8.73 8.43 8.34 8.27
        7.24 6.73 6.49 6.34 6.30 6.25
        5.91 5.61 5.47 5.39 5.36 5.34
        """
    ),
}
# Fuller (1976), tables 8.5.1 and 8.5.2, with a row for each of his sizes.
PERCENTILES = (0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99)
_DISTRIBUTIONS = {
    ("tau", "both"): rows_of(
        """
        -4.38 -3.95 -3.60 -3.24 -1.14 -0.80 -0.50 -0.15
        -4.15 -3.80 -3.50 -3.18 -1.19 -0.87 -0.58 -0.24
        -4.04 -3.73 -3.45 -3.15 -1.22 -0.90 -0.62 -0.28
        -3.99 -3.69 -3.43 -3.13 -1.23 -0.92 -0.64 -0.31
        -3.98 -3.68 -3.42 -3.13 -1.24 -0.93 -0.65 -0.32
        -3.96 -3.66 -3.41 -3.12 -1.25 -0.94 -0.66 -0.33
        """
    ),
    ("alpha", "const"): rows_of(
        """
        -17.2 -14.6 -12.5 -10.2 -0.76 0.01 0.65 1.40
        -18.9 -15.7 -13.3 -10.7 -0.81 -0.07 0.53 1.22
        -19.8 -16.3 -13.7 -11.0 -0.83 -0.10 0.47 1.14
        -20.3 -16.6 -14.0 -11.2 -0.84 -0.12 0.43 1.09
        -20.5 -16.8 -14.0 -11.2 -0.84 -0.13 0.42 1.06
        -20.7 -16.9 -14.1 -11.3 -0.85 -0.13 0.41 1.04
        """
    ),
    ("alpha", "both"): rows_of(
        """
        -22.5 -19.9 -17.9 -15.6 -3.66 -2.51 -1.53 -0.43
        -25.7 -22.4 -19.8 -16.8 -3.71 -2.60 -1.66 -0.65
        -27.4 -23.6 -20.7 -17.5 -3.74 -2.62 -1.73 -0.75
        -28.4 -24.4 -21.3 -18.0 -3.75 -2.64 -1.78 -0.82
        -28.9 -24.8 -21.5 -18.1 -3.76 -2.65 -1.78 -0.84
        -29.5 -25.1 -21.8 -18.3 -3.77 -2.66 -1.79 -0.87
        """
    ),
}
# Elliott, Rothenberg and Stock (1996), table I, for 50, 100, 200 and infinitely many.
# As in ur.ers, a sample takes the first column whose limit is above its rows.
_GLS_LIMITS = (50, 100, 201)
_GLS = {
    ("tau", "both"): rows_of(
        """
        -3.77 -3.58 -3.46 -3.48
        -3.19 -3.03 -2.93 -2.89
        -2.89 -2.74 -2.64 -2.57
        """
    ),
    ("P", "const"): rows_of(
        """
        1.87 1.95 1.91 1.99
        2.97 3.11 3.17 3.26
        3.91 4.17 4.33 4.48
        """
    ),
    ("P", "both"): rows_of(
        """
        4.22 4.26 4.05 3.96
        5.72 5.64 5.66 5.62
        6.77 6.79 6.86 6.89
        """
    ),
}
# MacKinnon (1991), with no deterministic term.
_BARE_SURFACE = ((-2.5658, -1.96, -10.04), (-1.9393, -0.398, 0), (-1.6156, -0.181, 0))
# Zivot and Andrews (1992), asymptotic, by what changes at the break.
ZIVOT_ANDREWS: dict[BreakChange, tuple[float, ...]] = {
    "const": (-5.34, -4.80, -4.58),
    "trend": (-4.93, -4.42, -4.11),
    "both": (-5.57, -5.08, -4.82),
}
# Schmidt and Phillips (1992), without their minus signs, by the degree of the trend.
# urca's copy lacks the last point of tau for degree 4, so that one is simulated.
_SCHMIDT_SIZES = (25, 50, 100, 200, 500, 1000)
_SCHMIDT_PHILLIPS = {
    ("tau", 1): rows_of(
        """
        3.9 3.73 3.63 3.61 3.59 3.58 3.56
        3.18 3.11 3.06 3.04 3.04 3.02 3.02
        2.85 2.8 2.77 2.76 2.76 2.75 2.75
        """
    ),
    ("tau", 2): rows_of(
        """
        4.52 4.28 4.16 4.12 4.08 4.06 4.06
        3.78 3.65 3.6 3.55 3.55 3.53 3.52
        3.41 3.34 3.31 3.28 3.26 3.26 3.26
        """
    ),
    ("tau", 3): rows_of(
        """
        5.07 4.73 4.59 4.53 4.5 4.49 4.44
        4.26 4.08 4.03 3.99 3.96 3.95 3.93
        3.89 3.77 3.72 3.69 3.68 3.68 3.67
        """
    ),
    ("tau", 4): rows_of(
        """
        5.57 5.13 4.99 4.9 4.85 4.83 4.81
        4.7 4.47 4.39 4.33 4.31 4.31 4.29
        4.3 4.15 4.1 4.06 4.03 4.03 4.02
        """
    ),
    ("rho", 1): rows_of(
        """
        20.4 22.8 23.8 24.8 25.3 25.3 25.2
        15.7 17 17.5 17.9 18.1 18.1 18.1
        13.4 14.3 14.6 14.9 15 15 15
        """
    ),
    ("rho", 2): rows_of(
        """
        24.6 28.4 30.4 31.8 32.4 32.5 32.6
        20.1 22.4 23.7 24.2 24.8 24.6 24.7
        17.8 19.5 20.4 20.7 21 21.1 21.1
        """
    ),
    ("rho", 3): rows_of(
        """
        28.1 33.1 36.3 38 39.1 39.5 39.7
        23.8 27 29.1 30.1 30.6 30.8 30.6
        21.5 24 25.4 26.1 26.6 26.7 26.7
        """
    ),
    ("rho", 4): rows_of(
        """
        31 37.4 41.8 44 45.3 45.7 45.8
        26.9 31.2 34 35.2 36.2 36.6 36.4
        24.7 28.1 30.2 31.2 31.8 32 31.9
        """
    ),
}
#: MacKinnon (1994).
MACKINNON = {
    "none": PValueSurface(
        lowest=-19.04,
        middle=-1.04,
        highest=np.inf,
        left=(0.6344, 1.2378, 0.032496),
        right=(0.4797, 0.93557, -0.06999, 0.033066),
    ),
    "const": PValueSurface(
        lowest=-18.83,
        middle=-1.61,
        highest=2.74,
        left=(2.1659, 1.4412, 0.038269),
        right=(1.7339, 0.93202, -0.12745, -0.010368),
    ),
    "both": PValueSurface(
        lowest=-16.18,
        middle=-2.89,
        highest=0.7,
        left=(3.2512, 1.6047, 0.049588),
        right=(2.5261, 0.61654, -0.37956, -0.060285),
    ),
}


def tau_points(deterministic: Deterministic, changes: int) -> Array:
    """Return Fuller's points of tau, for the first size above `changes`."""
    return np.array(FULLER[deterministic][bisect_right(FULLER_SIZES, changes)])


def perron_points(deterministic: Deterministic, changes: int) -> Array:
    """Return the points of tau from MacKinnon's response surface."""
    return np.array(SURFACES[deterministic]) @ [1, 1 / changes, 1 / changes**2]


def phi_points(name: PhiName, changes: int) -> Array:
    """Return the points of a phi statistic, for the first size above `changes`."""
    return _PHI[name][:, bisect_right(FULLER_SIZES, changes)]


def urca_phi_points(name: PhiName, changes: int) -> Array:
    """Return what ur.df prints: it repeats two of phi3's points for 100 rows at 250."""
    points = phi_points(name, changes).copy()
    if name == "phi3" and 100 <= changes < 250:
        points[1:] = phi_points(name, 99)[1:]
    return points


def percentiles(
    statistic: PerronStatistic, deterministic: Deterministic, changes: int
) -> Array:
    """Return the points of `PERCENTILES`, interpolated between Fuller's sizes."""
    sizes = (*FULLER_SIZES, 100_000)  # As in tseries, the last stands for infinity.
    by_percentile = _DISTRIBUTIONS[statistic, deterministic].T
    return np.array([np.interp(changes, sizes, points) for points in by_percentile])


def gls_points(
    statistic: GLSStatistic, deterministic: Deterministic, rows: int
) -> Array:
    """Return the points of DF-GLS or of the point-optimal test."""
    if statistic == "tau" and deterministic == "const":
        return np.round(np.array(_BARE_SURFACE) @ [1, 1 / rows, 1 / rows**2], 2)
    return _GLS[statistic, deterministic][:, bisect_right(_GLS_LIMITS, rows)]


def schmidt_phillips_points(statistic: ScoreStatistic, degree: int, rows: int) -> Array:
    """Return the score test's points, for the first size that is not below `rows`."""
    return -_SCHMIDT_PHILLIPS[statistic, degree][:, bisect_left(_SCHMIDT_SIZES, rows)]


def urca_schmidt_phillips_points(
    statistic: ScoreStatistic, degree: int, rows: int
) -> Array:
    """Return what ur.sp prints.

    Its table of tau has a stray 3.77 after the first 5% point of degree 2, which moves
    every later point one place on.
    """
    if statistic == "rho":
        return schmidt_phillips_points(statistic, degree, rows)
    right = np.array([_SCHMIDT_PHILLIPS["tau", one] for one in range(1, 5)])
    stray = np.ravel_multi_index((1, 1, 1), right.shape)
    moved = np.insert(right, stray, 3.77)[:-1].reshape(right.shape)
    return -moved[degree - 1, :, bisect_left(_SCHMIDT_SIZES, rows)]
