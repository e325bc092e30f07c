"""The equation of a slower series, such as GDP, on the faster ones.

It holds row by row, for the series' unseen monthly values. Summed over a period with
the series' weights, it is a bridge equation in published values, and is estimated so.
"""

from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.models.nowcast.forms import OUTLIER, SeriesForm, robust_scale
from pyvarbridge.models.nowcast.indicators import lagged

# A period's weight falls by this factor with each later one: in slopes and variances.
_MEMORY = 0.99
_VARIANCE_MEMORY = 0.95
# The ridge penalties to average over, for regressors of unit variance.
_PENALTIES = np.geomspace(0.01, 3000, 23)
# The prior deviation of a coefficient on the period before, beside 1 for this period.
_EARLIER_PRIOR = 0.7
_OWN_PRIOR = 1.0
# How often the priors are adapted, so that a regressor that matters is shrunk less.
_PASSES = 2
_COMMON_SHARE = 0.3
# A period or a residual of more than this many deviations gets less weight.
_WILD = 2.5
# The residuals' autocorrelation is shrunk as if by this many periods with none.
_PRIOR_PERIODS = 40
_STRONGEST_OWN_LAG = 0.98


@dataclass(frozen=True, eq=False)
class Regressors:
    """The series that a bridge equation may use, with a row for each row of the table.

    `values` are standardized and have no gaps, and `outliers` has their parts beyond
    the usual range. `known` marks the values that were published, not filled in.
    """

    values: Array
    outliers: Array
    known: np.ndarray
    differenced: np.ndarray


@dataclass(frozen=True, eq=False)
class Bridge:
    """A slower series' equation, for its standardized value in each row.

    `coefs` (lags from 0, regressors) are on the regressors, and `own` is on the series
    one period earlier. `constant` is the intercept, and `shifts` adds to it in each
    row what keeps outliers from being lagged. The noise has two parts, with these
    standard deviations: one is `lasting`, and one is `passing` in the series' level.
    """

    coefs: Array
    own: float
    constant: float
    shifts: Array
    lasting: float
    passing: float


@dataclass(frozen=True, eq=False)
class _Term:
    """A weighted sum of lags, taken of the regressors that have a `prior` above 0."""

    lags: Array
    prior: Array
    clipped: bool

    def aggregated(self, regressors: Regressors, form: SeriesForm) -> Array:
        """Return the term's columns, for a period that ends in each row."""
        values = regressors.values
        if self.clipped:
            values = values - regressors.outliers
        weights = np.convolve(self.lags, form.weights)
        return _filtered(values[:, self.prior > 0], weights)


def estimate_bridge(
    values: Array, ends: np.ndarray, form: SeriesForm, regressors: Regressors
) -> Bridge:
    """Estimate the equation from the standardized `values` of periods with `ends`."""
    terms = _terms(form, regressors.differenced)
    clipped = np.clip(np.nan_to_num(values), -OUTLIER, OUTLIER)
    columns = [term.aggregated(regressors, form)[ends] for term in terms]
    design = np.column_stack([*columns, np.append(0.0, clipped[:-1])])
    priors = np.concatenate([*(x.prior[x.prior > 0] for x in terms), [_OWN_PRIOR]])

    used = ~np.isnan(values)
    published = ends[used]
    age = (published[-1] - published) / form.spacing
    coverage = _coverage(regressors.known, form)[published]
    weights = _MEMORY**age * coverage
    found, constant, errors = _robust_ridge(design[used], values[used], weights, priors)
    own = float(np.clip(found[-1], -_STRONGEST_OWN_LAG, _STRONGEST_OWN_LAG))
    all_coefs, unclipped_coefs = _lag_coefs(terms, found[:-1])

    scale = max(robust_scale(errors), 1e-4)
    usual_errors = np.clip(errors, -OUTLIER * scale, OUTLIER * scale)
    recent = _VARIANCE_MEMORY**age * coverage
    variance = max(np.average(usual_errors**2, weights=recent), 1e-8)
    # The variance is itself estimated, as in Student's t distribution.
    variance *= 1 + 3 * np.sum(recent**2) / np.sum(recent) ** 2
    lasting, passing = _split_noise(variance, usual_errors, weights, form)

    # The regressors' outliers act through the terms that are not clipped, and no more.
    shifts = -_effects(regressors.outliers, all_coefs - unclipped_coefs)
    unpublished = np.arange(published[-1] + 1, len(regressors.values))
    effects = _effects(regressors.outliers, unclipped_coefs)
    shifts[unpublished + form.spacing] -= own * effects[unpublished]
    # The series' own outliers are not lagged, and a wild error is not taken for noise.
    by_period = np.append(0.0, -own * (np.nan_to_num(values) - clipped))
    by_period[:-1][used] += errors - usual_errors
    _shift_periods(shifts, by_period, ends, form)
    return Bridge(
        all_coefs, own, constant / form.weights.sum(), shifts, lasting, passing
    )


def _lag_coefs(terms: list[_Term], slopes: Array) -> tuple[Array, Array]:
    """Return the (lags, regressors) of all the terms, and of those not clipped."""
    shape = (max(len(term.lags) for term in terms), len(terms[0].prior))
    all_coefs = np.zeros(shape)
    unclipped_coefs = np.zeros(shape)
    stops = np.cumsum([np.count_nonzero(term.prior) for term in terms])
    for term, own_slopes in zip(terms, np.split(slopes, stops[:-1])):
        coefs = np.zeros(shape)
        coefs[: len(term.lags), term.prior > 0] = np.outer(term.lags, own_slopes)
        all_coefs += coefs
        if not term.clipped:
            unclipped_coefs += coefs
    return all_coefs, unclipped_coefs


def _effects(values: Array, coefs: Array) -> Array:
    """Return what `values` add to each row, and to the later rows that they reach."""
    padded = np.pad(values, ((0, len(coefs)), (0, 0)))
    return np.tensordot(lagged(padded, range(len(coefs))), coefs)


def _shift_periods(
    shifts: Array, amounts: Array, ends: np.ndarray, form: SeriesForm
) -> None:
    """Add to the rows' `shifts` what moves each period, and one more, by `amounts`."""
    starts = np.append(ends - form.spacing, ends[-1]) + 1
    # Growth in a period's first row has the whole weight in it, and none in the next.
    rows = 1 if form.differenced else form.spacing
    for row in range(rows):
        shifts[starts[starts >= 0] + row] += amounts[starts >= 0]


def _terms(form: SeriesForm, differenced: np.ndarray) -> list[_Term]:
    """Return the sums of lags through which the regressors enter."""
    everything = np.ones(len(differenced))
    now = np.ones(1)
    earlier = np.append(np.zeros(form.spacing), 1.0)
    change = np.append(1.0, -earlier[1:])
    if form.differenced:
        return [
            _Term(now, everything, clipped=False),
            _Term(earlier, _EARLIER_PRIOR * everything, clipped=True),
            _Term(change, 1.0 * ~differenced, clipped=False),
            _Term(np.array([1.0, -1.0]), 1.0 * ~differenced, clipped=False),
        ]
    # The series may be a growth rate, which follows the growth over a whole period.
    period = np.ones(form.spacing)
    return [
        _Term(now, everything, clipped=False),
        _Term(period, everything, clipped=False),
        _Term(np.convolve(period, earlier), _EARLIER_PRIOR * everything, clipped=True),
        _Term(change, 1.0 * ~differenced, clipped=False),
    ]


def _filtered(values: Array, weights: Array) -> Array:
    """Return the sum of each row and those before it, with `weights` newest first."""
    return weights @ lagged(values, range(len(weights)))


def _coverage(known: np.ndarray, form: SeriesForm) -> Array:
    """Return the weight of a period that ends in each row, by its share of data."""
    if not known.shape[1]:
        return np.ones(len(known))
    shares = known.mean(axis=1, keepdims=True)
    share = _filtered(shares, form.weights / form.weights.sum())[:, 0]
    return np.maximum(share**2, 1e-3)


def _robust_ridge(
    design: Array, values: Array, weights: Array, priors: Array
) -> tuple[Array, float, Array]:
    """Return the slopes, the intercept, and each period's error when it is left out."""
    weights = weights / weights.max()
    centred = design - np.average(design, axis=0, weights=weights)
    scales = np.array([robust_scale(column) for column in centred.T])
    scales = np.where(scales > 1e-8, scales, np.inf)
    size = np.sqrt(np.mean((centred / scales) ** 2, axis=1))
    weights = weights / np.maximum(1, size / _WILD) ** 2
    scales = np.sqrt(np.average(centred**2, axis=0, weights=weights))
    scales = np.where(scales > 1e-8, scales, np.inf)

    units = priors / scales
    slopes, constant, errors = _ridge(design * units, values, weights)
    for _ in range(_PASSES):
        sizes = (slopes * units / (priors / scales + 1e-300)) ** 2
        shares = sizes / max(sizes.mean(), 1e-300)
        units = priors / scales * np.sqrt(_COMMON_SHARE + (1 - _COMMON_SHARE) * shares)
        limit = _WILD * max(robust_scale(errors), 1e-8)
        trust = 1 / np.maximum(1, np.abs(errors) / limit) ** 2
        slopes, constant, errors = _ridge(design * units, values, weights * trust)
    return slopes * units, constant, errors


def _ridge(design: Array, values: Array, weights: Array) -> tuple[Array, float, Array]:
    """Run a ridge regression, averaged over penalties by their marginal likelihood."""
    centre = np.average(design, axis=0, weights=weights)
    mean = np.average(values, weights=weights)
    roots = np.sqrt(weights)
    left, singular, right = np.linalg.svd(
        (design - centre) * roots[:, None], full_matrices=False
    )
    target = (values - mean) * roots
    projected = left.T @ target
    kept = singular**2 / (singular**2 + _PENALTIES[:, None])
    unexplained = np.maximum(target @ target - kept @ projected**2, 1e-300)
    count = max(weights.sum() - 1, 1)
    evidence = (np.log1p(-kept).sum(axis=1) - count * np.log(unexplained)) / 2
    chances = np.exp(evidence - evidence.max())
    chances /= chances.sum()

    gains = chances @ (singular / (singular**2 + _PENALTIES[:, None]))
    slopes = right.T @ (gains * projected)
    constant = float(mean - centre @ slopes)
    leverage = left**2 @ (chances @ kept) + weights / weights.sum()
    errors = (values - constant - design @ slopes) / np.maximum(1 - leverage, 1e-3)
    return slopes, constant, errors


def _split_noise(
    variance: float, errors: Array, weights: Array, form: SeriesForm
) -> tuple[float, float]:
    """Return the deviations of lasting and passing noise that match the errors.

    Lasting noise alone would make one quarter's error predict the next, by 4/19.
    """
    lasting = form.weights
    if not form.differenced:
        return float(np.sqrt(variance / (lasting @ lasting))), 0.0
    products = weights[1:] @ (errors[1:] * errors[:-1])
    correlation = products / max(float(weights @ errors**2), 1e-300)
    correlation *= weights.sum() / (weights.sum() + _PRIOR_PERIODS)
    overlap = lasting[form.spacing :]
    highest = overlap @ lasting[: len(overlap)] / (lasting @ lasting)
    # Passing noise gives the change of a period an autocorrelation of -1/2.
    share = np.clip((highest - correlation) / (highest + 0.5), 0.0, 0.9)
    return (
        float(np.sqrt((1 - share) * variance / (lasting @ lasting))),
        float(np.sqrt(share * variance * form.span / 2)),
    )
