# Unit-root tests with GLS detrending, a break, or a score, through urca.

gls_test <- function(series, terms, lags, type) {
  model <- if (terms$deterministic == "both") "trend" else "constant"
  urca::ur.ers(series - mean(series), type, model, lags)
}

dfgls <- function(series, terms, lags) {
  regression_table(list(gls_test(series, terms, lags, "DF-GLS")@testreg))
}

point_optimal <- function(series, terms, lags) {
  test <- gls_test(series, terms, lags, "P-test")
  list(test@teststat, test@lag)
}

zivot_andrews <- function(series, change, lags) {
  test <- urca::ur.za(series, if (change == "const") "intercept" else change, lags)
  list(test@tstats, regression_table(list(summary(test@testreg))))
}

# ur.sp weights the autocovariances by 4 (1 - j / lags)^2, which is no variance estimate. So
# the paper's statistic takes only its residuals.
schmidt_phillips <- function(series, statistic, degree, lags, convention) {
  run <- function(type) suppressWarnings(urca::ur.sp(series - mean(series), type, degree))
  if (convention == "urca") {
    return(run(statistic)@teststat)
  }
  n <- length(series)
  trend <- cbind(1, stats::poly(2:n, degree))[, 1:degree, drop = FALSE]
  sums <- cumsum(c(0, residuals_of(diff(series), trend)))[-n]
  slope <- summary(stats::lm(diff(series) ~ sums + trend - 1))$coefficients[1, ]
  errors <- run("rho")@res
  ratio <- long_run_variance(errors, lags) / mean(errors^2)
  if (statistic == "rho") n * slope[1] * ratio else slope[3] * sqrt(ratio)
}

polynomial_regression <- function(series, degree) {
  regression_table(list(suppressWarnings(urca::ur.sp(series, "rho", degree))@testreg))
}
