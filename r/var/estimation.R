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
# dummy of two seasons, so that goes in here, where its other dummies would stand.
exogenous <- function(spec, exog, rows) {
  if (identical(spec$terms$season, 2)) exog <- cbind(rows %% 2 - 0.5, exog)
  if (ncol(exog) == 0) {
    return(NULL)
  }
  colnames(exog) <- generated_names("x", ncol(exog))
  exog
}

vars_arguments <- function(spec, units) {
  y <- spec$values / rep(units, each = nrow(spec$values))
  colnames(y) <- generated_names("y", ncol(y))
  list(
    y = y,
    type = spec$terms$deterministic,
    season = if (!identical(spec$terms$season, 2)) spec$terms$season,
    exogen = exogenous(spec, spec$exog, seq_len(nrow(y)))
  )
}

# do.call stores values in the fit's call, which predict() evaluates again later.
scaled_fit <- function(spec, units = series_units(spec$values)) {
  do.call(vars::VAR, c(vars_arguments(spec, units), p = spec$lags))
}

estimate <- function(spec) {
  units <- series_units(spec$values)
  estimates_of(scaled_fit(spec, units), units)
}

# logLik(), which summary() calls, builds a matrix of rows by rows. On a long sample
# that fills the memory, so there the same two numbers come from the residuals.
fit_details <- function(fit, errors, width) {
  if (fit$obs <= 1000) {
    return(summary(fit))
  }
  log_det <- c(determinant(crossprod(errors) / fit$obs)$modulus)
  list(
    covres = stats::cov(errors) * (fit$obs - 1) / (fit$obs - width),
    logLik = -fit$obs / 2 * (fit$K * (log(2 * pi) + 1) + log_det)
  )
}

estimates_of <- function(fit, units) {
  errors <- stats::residuals(fit)
  residuals <- errors * rep(units, each = fit$obs)
  params <- vars::Bcoef(fit)
  width <- ncol(params)
  coef_units <- outer(units, c(rep(units, fit$p), rep(1, width - fit$K * fit$p)), "/")
  column <- function(name) {
    t(vapply(tables, function(table) table[, name], numeric(width)))
  }
  tables <- stats::coef(fit)
  details <- fit_details(fit, errors, width)
  roots <- vars::roots(fit, modulus = FALSE)
  list(
    params = params * coef_units,
    std_errors = column("Std. Error") * coef_units,
    pvalues = column("Pr(>|t|)"),
    residuals = residuals,
    sigma = crossprod(residuals) / (fit$obs - width),
    sigma_centered = details$covres * outer(units, units),
    loglik = details$logLik - fit$obs * sum(log(units)),
    roots = cbind(Re(roots), Im(roots))
  )
}

select_order <- function(spec) {
  units <- series_units(spec$values)
  found <- do.call(vars::VARselect, c(vars_arguments(spec, units), lag.max = spec$lags))
  values <- t(found$criteria)
  values[, 4] <- log(values[, 4])
  values <- values + 2 * sum(log(units))
  values[, 4] <- exp(values[, 4])
  list(values = values, selected = found$selection)
}

statistic <- function(test) {
  list(value = test$statistic[1], pvalue = test$p.value[1], df = test$parameter)
}
