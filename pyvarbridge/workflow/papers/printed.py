"""Models and figures as the three papers print them. None of these numbers is ours."""

from typing import NamedTuple

import numpy as np

from pyvarbridge.core.inputs import MatrixLike


class UpdatedModel(NamedTuple):
    """A VAR with the thesis's Q, R and S0, and the number of steps that we simulate."""

    coefs: MatrixLike
    sigma: MatrixLike
    noise: MatrixLike
    prior_cov: MatrixLike
    steps: int = 5000


class JointModel(NamedTuple):
    """A VAR whose coefficients are to be learned, with the thesis's Q and R."""

    coefs: MatrixLike
    sigma: float
    noise: float


_A = [[0.5, 0, 0], [0.1, 0.1, 0.3], [0, 0.2, 0.3]]
_Q = [[2.25, 0, 0], [0, 1, 0.5], [0, 0.5, 0.74]]
_TWO_LAGS = [[[0.5, 0.1], [0.4, 0.5]], [[0, 0], [0.25, 0]]]
_THREE = [[0.19, 0.38, -0.74], [0.38, -0.21, -0.14], [0.01, 0.05, 0.99]]

KENYA_COEFS = [
    [-0.3930, -0.0627, -0.1585, -0.0901, 0.0852],
    [0.2784, -0.4275, 0.1043, -0.0419, 0.2829],
    [0.6599, 0.0578, -0.2950, -0.0195, 0.4020],
    [-0.2265, 0.0063, 0.1889, -0.6139, 0.1257],
    [0.1563, -0.2264, -0.0798, -0.0194, -0.4631],
]
# As text, to keep the printed number of digits.
KENYA_CONSTANT = "0.0001487 -0.001047 -0.0008652 0.0001187 -0.0000301".split()
KENYA_Q = [
    "0.0190578 0.001970 0.005758 0.0002899 0.009302".split(),
    "0.0019701 0.008454 0.005498 0.0043966 0.001251".split(),
    "0.0057579 0.005498 0.047239 0.0244832 0.004615".split(),
    "0.0002899 0.004397 0.024483 0.0982311 0.029322".split(),
    "0.0093015 0.001251 0.004615 0.0293222 0.046527".split(),
]
KENYA_MODULI = "0.7078666 0.5381524 0.5381524 0.4861138 0.4861138".split()
_KENYA_Q = np.array(KENYA_Q, dtype=float)

_TWO_VARIANCES = [0.09, 0.04]

# Musyoki (2023), by the number of the equation.
UPDATED_VARS = {
    "3.44": UpdatedModel([0.9999], 0.001, 0.001, 0.001),
    "3.46": UpdatedModel([0.5, 0.5], 0.001, 0.001, 0),
    "3.47": UpdatedModel([[0.99, 0.01], [0.01, 0.99]], 0.001, 0.001, 0.001),
    "3.48": UpdatedModel(_TWO_LAGS, _TWO_VARIANCES, _TWO_VARIANCES, _TWO_VARIANCES),
    "3.49": UpdatedModel(_THREE, 0.001, 0.001, 0.001),
    "3.50": UpdatedModel(_A, _Q, _Q, _Q),
    "3.51": UpdatedModel([_A, _A], _Q, _Q, _Q, steps=1000),
    "3.52": UpdatedModel(0.99 * np.eye(5), 0.001, 0.001, 0.001),
    "5.5": UpdatedModel(KENYA_COEFS, (_KENYA_Q + _KENYA_Q.T) / 2, 0.001, 0.001),
}
JOINT_MODELS = {
    "4.4": JointModel([-0.2], 0.01, 0.001),
    "4.6": JointModel([-0.2, 0.2], 0.01, 0.001),
    "4.7": JointModel([[-0.2, 0], [0, 0]], 0.001, 0.0101),
}

# Awe and Adepoju (2015).
LEVEL_OBS_VAR = 3.0
LEVEL_VAR = 0.2
LEVEL_PRIOR_MEAN = 0.0
LEVEL_PRIOR_VAR = 1000.0
