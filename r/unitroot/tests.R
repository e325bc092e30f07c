# Unit-root tests through urca, and the transforms that they choose between.

transform_series <- function(values, log, diff) {
  if (log) values <- base::log(values)
  if (diff > 0) values <- base::diff(values, differences = diff)
  values
}

adf <- function(series, type, lags, selectlags) {
  test <- urca::ur.df(as.vector(series), type, lags, selectlags)
  terms <- rownames(test@testreg$coefficients)
  list(
    value = test@teststat[1],
    critical_values = test@cval[1, ],
    # test@lags is the most that was allowed, not the number that was chosen.
    lags = sum(startsWith(terms, "z.diff.lag")),
    nobs = length(test@res)
  )
}

# With a constant in the test, the mean changes nothing but urca's rounding.
kpss <- function(series, trend, lags) {
  test <- urca::ur.kpss(series - mean(series), if (trend) "tau" else "mu", use.lag = lags)
  critical <- test@cval[1, c("1pct", "5pct", "10pct")]
  list(value = test@teststat, critical_values = critical, lags = lags, nobs = length(series))
}

phillips_perron <- function(series, trend, lags) {
  model <- if (trend) "trend" else "constant"
  test <- urca::ur.pp(series - mean(series), "Z-tau", model, use.lag = lags)
  critical <- test@cval[1, ]
  list(value = test@teststat, critical_values = critical, lags = lags, nobs = length(test@res))
}
