# Unit-root and stationarity tests through urca.

dickey_fuller <- function(series, terms, lags, criterion) {
  type <- switch(terms$deterministic, none = "none", const = "drift", both = "trend")
  search <- if (is.null(criterion)) "Fixed" else switch(criterion, AIC = "AIC", SC = "BIC")
  urca::ur.df(as.vector(series), type, lags, search)
}

adf_regression <- function(series, terms, lags, criterion) {
  test <- dickey_fuller(series, terms, lags, criterion)
  list(regression_table(list(test@testreg)), test@teststat[-1])
}

adf <- function(series, terms, lags, criterion) {
  test <- dickey_fuller(series, terms, lags, criterion)
  list(
    value = test@teststat[1],
    pvalue = dickey_fuller_pvalue(test@teststat[1], terms),
    critical_values = test@cval[1, ],
    # test@lags is the most that was allowed, not the number that was chosen.
    lags = sum(startsWith(rownames(test@testreg$coefficients), "z.diff.lag")),
    nobs = length(test@res)
  )
}

# With a constant in the test, the mean changes nothing but urca's rounding.
kpss <- function(series, terms, lags) {
  type <- if (terms$deterministic == "both") "tau" else "mu"
  test <- urca::ur.kpss(series - mean(series), type, use.lag = lags)
  points <- test@cval[1, c("10pct", "5pct", "2.5pct", "1pct")]
  list(
    value = test@teststat,
    pvalue = stats::approx(points, c(0.1, 0.05, 0.025, 0.01), test@teststat, rule = 2)$y,
    critical_values = points[c("1pct", "5pct", "10pct")],
    lags = lags,
    nobs = length(series)
  )
}

phillips_perron <- function(series, terms, lags) {
  model <- if (terms$deterministic == "both") "trend" else "constant"
  test <- urca::ur.pp(series - mean(series), "Z-tau", model, use.lag = lags)
  list(
    value = test@teststat,
    pvalue = dickey_fuller_pvalue(test@teststat, terms),
    critical_values = test@cval[1, ],
    lags = lags,
    nobs = length(test@res)
  )
}

# ur.pp rounds the terms' statistics to four decimals, so they are computed from its regression.
perron_regression <- function(series, terms, lags) {
  trend <- terms$deterministic == "both"
  test <- urca::ur.pp(series, "Z-tau", if (trend) "trend" else "constant", use.lag = lags)
  y <- series[-1]
  n <- length(y)
  long <- long_run_variance(test@res, lags)
  excess <- (long - mean(test@res^2)) / 2 / sqrt(long)
  level <- mean(y) / sqrt(n)
  spread <- function(terms) sum(residuals_of(y, terms)^2) / n^2
  demeaned <- spread(matrix(1, n))
  detrended <- spread(cbind(1, 1:n)) * (1 - n^-2)
  bias <- if (trend) {
    c(level / sqrt(detrended + level^2), (level / 2 - sum(1:n * y) / n^2.5) / sqrt(demeaned / 12)) / sqrt(detrended)
  } else {
    -level / sqrt(demeaned * (demeaned + level^2))
  }
  t <- test@testreg$coefficients[-2, 3]
  list(regression_table(list(test@testreg)), t * sqrt(mean(test@res^2) / long) - excess * bias)
}

# tseries is not needed: its statistics are those of Banerjee et al. (1993, section 4.3).
perron_statistic <- function(series, terms, lags, statistic, convention) {
  series <- series - mean(series)
  if (convention == "urca") {
    model <- if (terms$deterministic == "both") "trend" else "constant"
    return(urca::ur.pp(series, paste0("Z-", statistic), model, use.lag = lags)@teststat)
  }
  n <- length(series) - 1
  fit <- stats::lm(diff(series) ~ series[1:n] + seq_len(n))
  slope <- summary(fit)$coefficients[2, ]
  short <- mean(fit$residuals^2)
  long <- long_run_variance(fit$residuals, lags)
  moments <- prod(diag(qr.R(fit$qr))^2)
  if (statistic == "alpha") {
    return(n * slope[1] - n^6 / (24 * moments) * (long - short))
  }
  sqrt(short / long) * slope[3] - n^3 / (4 * sqrt(3 * moments * long)) * (long - short)
}

# MacKinnon (1994): the p-value's normal quantile is one polynomial in tau from the first
# edge to the second, and another up to the third. urca's punitroot() follows his later
# tables, and so gives slightly different numbers.
MACKINNON <- list(
  none = list(
    edges = c(-19.04, -1.04, Inf),
    small = c(0.6344, 1.2378, 0.032496), large = c(0.4797, 0.93557, -0.06999, 0.033066)
  ),
  const = list(
    edges = c(-18.83, -1.61, 2.74),
    small = c(2.1659, 1.4412, 0.038269), large = c(1.7339, 0.93202, -0.12745, -0.010368)
  ),
  both = list(
    edges = c(-16.18, -2.89, 0.7),
    small = c(3.2512, 1.6047, 0.049588), large = c(2.5261, 0.61654, -0.37956, -0.060285)
  )
)

dickey_fuller_pvalue <- function(value, terms) {
  table <- MACKINNON[[terms$deterministic]]
  if (value < table$edges[1] || value > table$edges[3]) {
    return(as.numeric(value > 0))
  }
  weights <- if (value <= table$edges[2]) table$small else table$large
  stats::pnorm(sum(weights * value^(seq_along(weights) - 1)))
}
