# VAR estimation and lag selection through vars.
#
# A `spec` has the fields of VARSpec in pyvarbridge/core/records.py.

# vars finds columns by pattern, so a name that holds "const", or that begins another
# name, changes its answers. These names are neither.
generated_names <- function(prefix, count) sprintf("%s%05d", prefix, seq_len(count))

# A power of two near the size of each series' shocks. vars inverts covariance
# matrices as they stand, which fails or loses rank when units differ widely. Dividing
# by a power of two changes no digit, and every result is scaled back.
series_units <- function(values) {
  spread <- function(x) sqrt(diag(stats::var(x)))
  changes <- diff(values)
  sizes <- cbind(spread(values), spread(changes), spread(diff(changes)))
  sizes[is.na(sizes) | sizes <= 1e-8 * sizes[, 1]] <- Inf
  2^round(log2(apply(sizes, 1, min)))
}

# Name the exogenous columns for the given rows of the data. vars cannot build the one
# dummy of two seasons, nor hours that follow a change of the clocks. So those go in here,
# where its other dummies would stand.
exogenous <- function(spec, exog, rows) {
  if (has_own_dummies(spec$terms)) {
    shifts <- matrix(as.numeric(spec$terms$shifts), 2)
    phase <- rows - 1 + c(0, shifts[2, ])[findInterval(rows - 1, shifts[1, ]) + 1]
    exog <- cbind(outer(phase %% spec$terms$season, 2:spec$terms$season - 2, "==") - 1 / spec$terms$season, exog)
  }
  if (ncol(exog) == 0) {
    return(NULL)
  }
  colnames(exog) <- generated_names("x", ncol(exog))
  exog
}

has_own_dummies <- function(terms) identical(terms$season, 2) || length(terms$shifts) > 0

vars_arguments <- function(spec, units) {
  y <- spec$values / rep(units, each = nrow(spec$values))
  colnames(y) <- generated_names("y", ncol(y))
  list(
    y = y,
    type = spec$terms$deterministic,
    season = if (!has_own_dummies(spec$terms)) spec$terms$season,
    exogen = exogenous(spec, spec$exog, seq_len(nrow(y)))
  )
}

# The varest of the series in `units`, or under cointegration the vec2var. do.call stores
# values in the fit's call, which predict() evaluates again later.
# A report asks many things of one model, so the last few are kept unless they are large.
scaled_fit <- local({
  kept <- list()
  function(spec, units = series_units(spec$values)) {
    for (one in kept) {
      if (identical(one$spec, spec) && identical(one$units, units)) {
        return(one$fit)
      }
    }
    fit <- new_fit(spec, units)
    cells <- length(spec$values) * ncol(spec$values) * spec$lags
    if (cells < 5e6) {
      kept <<- utils::head(c(list(list(spec = spec, units = units, fit = fit)), kept), if (cells < 1e5) 8 else 3)
    }
    fit
  }
})

new_fit <- function(spec, units) {
  if (!is.null(spec$relations)) {
    spec$values <- sweep(spec$values, 2, units, "/")
    return(levels_model(spec))
  }
  with_zeros(do.call(vars::VAR, c(vars_arguments(spec, units), p = spec$lags)), spec$keep)
}

with_zeros <- function(fit, keep) if (is.null(keep)) fit else vars::restrict(fit, "manual", resmat = keep)

# restrict() stops if an equation keeps no term. Python then says which, from a row of zeros.
significant_terms <- function(spec, threshold) {
  fit <- scaled_fit(spec)
  tryCatch(vars::restrict(fit, "ser", threshold)$restrictions, error = function(condition) {
    emptied <- vapply(colnames(fit$y), grepl, TRUE, conditionMessage(condition))
    if (!any(emptied)) stop(condition)
    vars::Bcoef(fit)^0 * !emptied
  })
}

estimate <- function(spec) {
  units <- series_units(spec$values)
  estimates_of(scaled_fit(spec, units), units)
}

# The coefficients and the regressors of a varest or a vec2var, in the order of Bcoef, and
# with a trend that counts the rows.
coefficients_of <- function(fit) {
  if (inherits(fit, "varest")) {
    return(vars::Bcoef(fit))
  }
  terms <- fit$deterministic
  for (trend in trend_column(fit)) terms[, 1] <- terms[, 1] - terms[, trend]
  cbind(do.call(cbind, fit$A), terms)
}

regressors_of <- function(fit) {
  table <- data.matrix(fit$datamat)[, -seq_len(fit$K), drop = FALSE]
  if (inherits(fit, "varest")) {
    return(table)
  }
  for (trend in trend_column(fit)) table[, trend] <- table[, trend] + 1
  terms <- seq_len(ncol(fit$deterministic))
  cbind(table[, -terms], table[, terms])
}

# The unit of each of `width` regressors: its series' for a lag, and otherwise 1.
term_units <- function(fit, units, width) c(rep(units, fit$p), rep(1, width - fit$K * fit$p))

regressors_in_units <- function(fit, units) {
  regressors <- regressors_of(fit)
  sweep(regressors, 2, term_units(fit, units, ncol(regressors)), "*")
}

sigma_in_units <- function(fit, units) crossprod(stats::residuals(fit)) / shock_divisor(fit) * outer(units, units)

# What vars divides the residuals' cross-products by.
shock_divisor <- function(fit) fit$obs - inherits(fit, "varest") * (ncol(fit$datamat) - fit$K)

# logLik(), which summary() calls, builds a matrix of rows by rows, and inverts the residuals'
# cross-products. On a long sample that fills the memory, and on nearly collinear residuals it loses
# digits. So there the same two numbers come from the residuals.
fit_details <- function(fit, errors) {
  if (fit$obs <= 1000 && inherits(fit, "varest") && condition_number(errors) < 100) {
    return(summary(fit))
  }
  log_det <- 2 * sum(log(abs(diag(triangle(errors))) / sqrt(fit$obs)))
  list(
    varresult = lapply(fit$varresult, summary),
    covres = stats::cov(errors) * (fit$obs - 1) / shock_divisor(fit),
    logLik = -fit$obs / 2 * (fit$K * (log(2 * pi) + 1) + log_det)
  )
}

estimates_of <- function(fit, units) {
  errors <- stats::residuals(fit)
  residuals <- errors * rep(units, each = fit$obs)
  params <- coefficients_of(fit)
  details <- fit_details(fit, errors)
  lagged <- fit$K * fit$p
  if (inherits(fit, "varest")) {
    table <- regression_table(details$varresult, colnames(params))
    roots <- vars::roots(fit, modulus = FALSE)
  } else {
    table <- list(std_errors = NA * params, pvalues = NA * params, goodness = matrix(NA, fit$K, 7))
    roots <- eigen(rbind(params[, 1:lagged], diag(1, lagged - fit$K, lagged)), FALSE)$values
  }
  table$params <- params
  c(rescaled_table(table, units, term_units(fit, units, ncol(params))), list(
    residuals = residuals,
    sigma = sigma_in_units(fit, units),
    sigma_centered = details$covres * outer(units, units),
    loglik = details$logLik - fit$obs * sum(log(units)),
    roots = cbind(Re(roots), Im(roots))
  ))
}

select_order <- function(spec) {
  units <- series_units(spec$values)
  given <- vars_arguments(spec, units)
  # VARselect takes determinants of cross-products, which lose digits on nearly collinear residuals.
  # Recombining the series so that those are uncorrelated moves each criterion by a constant.
  errors <- residuals_of(given$y[-1, , drop = FALSE], given$y[-nrow(given$y), , drop = FALSE])
  root <- if (condition_number(errors) < 100) diag(length(units)) else triangle(errors) / sqrt(nrow(errors))
  given$y[] <- given$y %*% backsolve(root, diag(length(units)))
  found <- do.call(vars::VARselect, c(given, lag.max = spec$lags))
  values <- t(found$criteria)
  values[, 4] <- log(values[, 4])
  values <- values + 2 * sum(log(units * abs(diag(root))))
  values[, 4] <- exp(values[, 4])
  list(values = values, selected = found$selection)
}
