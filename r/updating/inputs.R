# From the user's rows to what the filters need, with nothing that Python has computed.
#
# `data` has the fields of UserData in pyvarbridge/workflow/analysis/updating_in_r.py. Its
# rows are in their own units, and "modelled rows" are those left after differencing.

# The VAR of the first `rows` rows, as var/estimation.R takes it.
spec_of <- function(data, rows) {
  kept <- seq_len(rows)
  values <- transform_series(data$values[kept, , drop = FALSE], data$transform)
  exog <- data$exog[utils::tail(kept, nrow(values)), , drop = FALSE]
  exog[is.na(exog)] <- 0 # Only in rows that serve as lags, which no regression reads.
  list(values = values, lags = data$lags, terms = data$terms, exog = exog, relations = data$relations)
}

# That VAR as vars estimates it. `sigma` replaces the residual covariance, if it is given.
model_of <- function(data, rows, sigma = NULL, noise = 0) {
  spec <- spec_of(data, rows)
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  params <- coefficients_of(fit)
  per_term <- term_units(fit, units, ncol(params))
  if (is.null(sigma)) sigma <- sigma_in_units(fit, units)
  list(
    k = fit$K, p = fit$p, lagged = seq_len(fit$K * fit$p), params = params * outer(units, per_term, "/"),
    regressors = regressors_in_units(fit, units), sigma = sigma, noise = matrix(noise, fit$K, fit$K)
  )
}

# The constant, trend and seasons of that many modelled rows. They are read off a vars fit
# to series that only hold the place, so they are the ones that vars itself would use.
deterministic_rows <- function(terms, rows) {
  outline <- list(
    values = cbind(sin(1:rows), cos(1:rows)^3), lags = 1, terms = terms, exog = matrix(0, rows, 0)
  )
  table <- data.matrix(scaled_fit(outline, c(1, 1))$datamat)
  table[c(1, seq_len(rows - 1)), -(1:4), drop = FALSE] # The first row is only ever a lag.
}

# Every regressor but the lags, for each modelled row.
known_rows <- function(spec) cbind(deterministic_rows(spec$terms, nrow(spec$values)), spec$exog)

# The updated VAR of `model` over the rows of `spec`, whose first p are the prior.
updated_spec <- function(model, spec) {
  first <- seq_len(model$p)
  known <- known_rows(spec)[-first, , drop = FALSE]
  constant <- function(x) array(x, c(1, dim(x)))
  slopes <- array(model$params[, model$lagged], c(model$k, model$k, model$p))
  list(
    coefs = constant(aperm(slopes, c(3, 1, 2))),
    intercept = known %*% t(model$params[, -model$lagged, drop = FALSE]),
    state_cov = constant(model$sigma),
    design = constant(diag(model$k)),
    noise = constant(model$noise),
    prior_mean = spec$values[first, , drop = FALSE],
    prior_cov = model$noise
  )
}

observed_rows <- function(spec) spec$values[-seq_len(spec$lags), , drop = FALSE]
