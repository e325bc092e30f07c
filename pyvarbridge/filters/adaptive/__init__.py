"""The adaptive method: small regressions that learn row by row, and their average.

Each series has its own equation, which explains its change from the row before::

    (change[t] - mean change) / unit = b[t]' x[t] + error[t]
    b[t] = b[t-1] + step[t]

The unit is the standard deviation of the series' changes. The regressors x[t] are its
own last changes, the other series' last change, some levels, and the terms that are
known in advance. Nobody knows how far to shrink b, or whether it drifts. So each
equation is run 14 or 16 times side by side, with different priors. These are its
*members*. A Kalman filter learns each member's b, and the members that have forecast
well get the most weight.

The modules, in the order in which to read them:

- `design`: the regressors, the members, and each member's prior. It never changes.
- `state`: what has been learned after some rows. It is what a model file holds.
- `averaged_var`: the members' weighted average, as one VAR of all the series.
- `uncertainty`: that VAR's forecasts, with their variances.
- `learner`: the step that takes the state from one row to the next.
- `moving_seasons` and `seasonal_blend`: a structural model of one seasonal series, and
  its average with all of the above, for ``forecast(season="auto")``.

The members' Kalman step is compiled, in `filters.kernels.adaptive`.

Throughout, k is the number of series and n the number of regressors. A "level" is a
series' value after any logs. docs/guides/forecasting.md has the method's record.
"""
