# Unit-root and cointegration tests through urca, and the transforms that they choose between.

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

# `spec` is as in vars.R. Its lags are those of the VAR in levels, which ca.jo calls K.
scaled_johansen <- function(spec, units, restricted, type = "trace") {
  given <- vars_arguments(spec, units)
  urca::ca.jo(
    given$y, type, restricted, spec$lags, "transitory", given$season, given$exogen
  )
}

johansen <- function(spec, restricted) {
  units <- series_units(spec$values)
  k <- length(units)
  tests <- lapply(c(trace = "trace", eigen = "eigen"), function(type) {
    scaled_johansen(spec, units, restricted, type)
  })
  # ca.jo lists rank 0 last. Each vector begins with 1, in any units.
  found <- tests$trace
  c(
    lapply(tests, function(test) cbind(test@teststat, test@cval)[k:1, ]),
    list(
      eigenvalues = found@lambda[1:k],
      beta = found@V[, 1:k] * units[1] / c(units, 1)[seq_len(nrow(found@V))],
      alpha = found@W[, 1:k] * units / units[1]
    )
  )
}

levels_var <- function(spec, restricted, rank) {
  units <- series_units(spec$values)
  model <- vars::vec2var(scaled_johansen(spec, units, restricted), rank)
  list(
    lags = do.call(cbind, model$A) * outer(units, rep(units, spec$lags), "/"),
    residuals = sweep(model$resid, 2, units, "*")
  )
}
