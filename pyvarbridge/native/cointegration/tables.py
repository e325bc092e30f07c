"""Published critical values of cointegration tests.

scripts/critical_values tests every cell by simulation.
"""

from typing import Literal, TypeAlias

from pyvarbridge.core.matrices import Array
from pyvarbridge.native.unitroot.tables import rows_of

OuliarisMethod: TypeAlias = Literal["Pu", "Pz"]
RankTest: TypeAlias = Literal["trace", "eigen"]
#: The term inside the relations, or "drift" for none in series that drift.
JohansenCase: TypeAlias = Literal["none", "const", "trend", "drift"]

JOHANSEN_LEVELS = (0.1, 0.05, 0.01)
JOHANSEN_MOST_SERIES = 11
# Osterwald-Lenum (1992), by the restricted term. The rows are for 10%, 5% and 1%, and
# the columns for 1 to 11 common trends. With no restricted term, the trace test's 10%
# and 5% points for six are simulated, because those in urca are a slip. The points
# under drift are those of MacKinnon, Haug and Michelis (1999), as statsmodels has them.
JOHANSEN = {
    ("trace", "none"): rows_of(
        """
        6.5 15.66 28.71 45.23 66.49 92.8 118.99 151.38 186.54 226.34 269.53
        8.18 17.95 31.52 48.28 70.6 97.5 124.25 157.11 192.84 232.49 277.39
        11.65 23.52 37.22 55.43 78.87 104.2 136.06 168.92 204.79 246.27 292.65
        """
    ),
    ("trace", "const"): rows_of(
        """
        7.52 17.85 32 49.65 71.86 97.18 126.58 159.48 196.37 236.54 282.45
        9.24 19.96 34.91 53.12 76.07 102.14 131.7 165.58 202.92 244.15 291.4
        12.97 24.6 41.07 60.16 84.45 111.01 143.09 177.2 215.74 257.68 307.64
        """
    ),
    ("trace", "trend"): rows_of(
        """
        10.49 22.76 39.06 59.14 83.2 110.42 141.01 176.67 215.17 256.72 303.13
        12.25 25.32 42.44 62.99 87.31 114.9 146.76 182.82 222.21 263.42 310.81
        16.26 30.45 48.45 70.05 96.58 124.75 158.49 196.08 234.41 279.07 327.45
        """
    ),
    ("trace", "drift"): rows_of(
        """
        2.71 13.43 27.07 44.49 65.82 91.11 120.37 153.63 190.87 232.1 277.37
        3.84 15.49 29.8 47.85 69.82 95.75 125.62 159.53 197.38 239.25 285.14
        6.63 19.93 35.46 54.68 77.82 104.96 135.98 171.09 210.04 253.25 300.28
        """
    ),
    ("eigen", "none"): rows_of(
        """
        6.5 12.91 18.9 24.78 30.84 36.25 42.06 48.43 54.01 59 65.07
        8.18 14.9 21.07 27.14 33.32 39.43 44.91 51.07 57 62.42 68.27
        11.65 19.19 25.75 32.14 38.78 44.59 51.3 57.07 63.37 68.61 74.36
        """
    ),
    ("eigen", "const"): rows_of(
        """
        7.52 13.75 19.77 25.56 31.66 37.45 43.25 48.91 54.35 60.25 66.02
        9.24 15.67 22 28.14 34.4 40.3 46.45 52 57.42 63.57 69.74
        12.97 20.2 26.81 33.24 39.79 46.82 51.91 57.95 63.71 69.94 76.63
        """
    ),
    ("eigen", "trend"): rows_of(
        """
        10.49 16.85 23.11 29.12 34.75 40.91 46.32 52.16 57.87 63.18 69.26
        12.25 18.96 25.54 31.46 37.52 43.97 49.42 55.5 61.29 66.23 72.72
        16.26 23.65 30.34 36.65 42.36 49.51 54.71 62.46 67.88 73.73 79.23
        """
    ),
}
# Phillips and Ouliaris (1990), tables III and IV. The rows are for 1%, 5% and 10%, and
# the columns for 2 to 6 series.
PHILLIPS_OULIARIS = {
    ("Pu", "none"): rows_of(
        """
        38.3413 46.4097 55.7341 63.2149 69.4939
        25.9711 32.9392 40.122 46.2691 51.8614
        20.3933 26.7022 33.5359 39.2826 44.3725
        """
    ),
    ("Pu", "const"): rows_of(
        """
        48.0021 53.8731 63.4128 71.5214 76.7705
        33.713 40.5252 46.7281 53.2502 57.7855
        27.8536 33.6955 39.6949 45.3308 50.3537
        """
    ),
    ("Pu", "both"): rows_of(
        """
        65.1714 69.2629 78.347 84.548 91.0392
        48.8439 53.83 60.2384 65.8706 70.7416
        41.2488 46.1061 52.0015 57.3667 61.6155
        """
    ),
    ("Pz", "none"): rows_of(
        """
        55.1911 89.6679 131.5716 180.4845 237.7723
        40.8217 71.2751 109.7426 155.8019 210.291
        33.9267 62.1436 99.2664 143.0775 195.6202
        """
    ),
    ("Pz", "const"): rows_of(
        """
        71.9273 109.4525 153.4504 209.8054 270.5018
        55.2202 89.7619 132.2207 182.0749 241.3316
        47.5877 80.2034 120.3035 168.8572 225.2303
        """
    ),
    ("Pz", "both"): rows_of(
        """
        102.0167 145.8644 201.0905 264.4988 335.9054
        81.3812 124.3933 175.9902 234.2865 301.0949
        71.9586 113.4929 163.105 219.5098 284.01
        """
    ),
}


def johansen_points(test: RankTest, case: JohansenCase, size: int) -> dict[str, Array]:
    """Return the points of each level, such as "5%", for the ranks from 0."""
    by_rank = JOHANSEN[test, case][:, size - 1 :: -1]
    return {f"{level:.0%}": row for level, row in zip(JOHANSEN_LEVELS, by_rank.copy())}


def urca_johansen_points(
    test: RankTest, case: JohansenCase, size: int
) -> dict[str, Array]:
    """Return what ca.jo prints, with its slip for six common trends."""
    points = johansen_points(test, case, size)
    if (test, case) == ("trace", "none") and size >= 6:
        points["10%"][size - 6] = 85.18
        points["5%"][size - 6] = 90.39
    return points
