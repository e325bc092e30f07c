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
