"""The searches for a VAR's noise reach the maximum where it is hard to reach."""

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import us_macro


def fit_of(columns, first, last):
    """Rates stay as they are, and the rest grow in per cent: cpi is then infl / 4."""
    data = us_macro(*columns.split())
    levels = data.columns.difference(["infl", "tbilrate", "unemp"])
    data[levels] = 100 * np.log(data[levels]).diff()
    return pvb.fit_var(data.iloc[1:].iloc[first:last], lags=1, engine="native")


@pytest.mark.parametrize(
    "columns, first, last, by_dlm",
    [
        ("unemp cpi realcons infl", 2, 171, 458.312008),
        ("cpi tbilrate unemp infl", 31, 189, 360.684167),
        ("cpi infl", 20, 175, 560.096725),
        ("realcons realgdp", 74, 169, -172.191707),  # One run stalls beside a bound.
    ],
)
def test_the_noise_is_as_likely_as_that_of_dlm(columns, first, last, by_dlm):
    """dlmMLE itself stops up to 2e-4 short on the collinear series."""
    found = fit_of(columns, first, last).filter(noise="mle").loglik
    assert by_dlm - 1e-6 < found < by_dlm + 1e-3


def test_freeing_the_coefficients_loses_no_likelihood():
    """The bound is dlmMLE's maximum with the coefficients held fixed."""
    assert fit_of("cpi infl", 20, 175).with_noise().loglik > 560.096725
