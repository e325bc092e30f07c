# VAR estimation, tests and forecasts through vars.
#
# A `spec` is a list of values, lags, deterministic, season and exog.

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
  if (identical(spec$season, 2)) exog <- cbind(rows %% 2 - 0.5, exog)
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
    type = spec$deterministic,
    season = if (!identical(spec$season, 2)) spec$season,
    exogen = exogenous(spec, spec$exog, seq_len(nrow(y)))
  )
}

# do.call stores values in the fit's call, which predict() evaluates again later.
scaled_fit <- function(spec, units = series_units(spec$values)) {
  do.call(vars::VAR, c(vars_arguments(spec, units), p = spec$lags))
}

# The fit of the series recombined so that their shocks are uncorrelated, and centred
# if a constant absorbs that. No residual test changes under this, but vars loses
# digits, or fails, on the nearly dependent shocks that it removes.
whitened_fit <- function(spec) {
  if (spec$deterministic %in% c("const", "both")) {
    spec$values <- sweep(spec$values, 2, colMeans(spec$values))
  }
  fit <- scaled_fit(spec)
  root <- qr.R(qr(stats::residuals(fit), tol = 0)) / sqrt(fit$obs)
  spec$values <- fit$y %*% backsolve(root, diag(fit$K))
  scaled_fit(spec, rep(1, fit$K))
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

forecast <- function(spec, exog, levels, log, diff, history) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  steps <- nrow(exog)
  future <- exogenous(spec, exog, nrow(spec$values) + seq_len(steps))
  predicted <- stats::predict(fit, n.ahead = steps, ci = 0.95, dumvar = future)$fcst
  column <- function(name) {
    matrix(vapply(predicted, function(table) table[, name], numeric(steps)), steps)
  }
  point <- sweep(column("fcst"), 2, units, "*")
  deviation <- column("CI") / stats::qnorm(0.975)
  if (diff > 0) {
    start <- utils::tail(transform_series(history, log, 0), diff)
    point <- stats::diffinv(point, differences = diff, xi = start)
    point <- point[-seq_len(diff), , drop = FALSE]
    deviation <- cumulated_deviation(fit, steps, diff)
  }
  deviation <- sweep(deviation, 2, units, "*")
  margin <- outer(stats::qnorm((1 + levels) / 2), deviation)
  centre <- outer(rep(1, length(levels)), point)
  paths <- list(mean = point, lower = centre - margin, upper = centre + margin)
  if (log) lapply(paths, exp) else paths
}

# The forecast error of an undifferenced series sums the cumulated responses to shocks.
cumulated_deviation <- function(fit, steps, diff) {
  responses <- vars::Phi(fit, nstep = steps)
  for (pass in seq_len(diff)) {
    responses <- aperm(apply(responses, c(1, 2), cumsum), c(2, 3, 1))
  }
  residuals <- stats::residuals(fit)
  sigma <- crossprod(residuals) / (fit$obs - ncol(vars::Bcoef(fit)))
  added <- apply(responses, 3, function(phi) diag(phi %*% sigma %*% t(phi)))
  sqrt(apply(added, 1, cumsum))[seq_len(steps), , drop = FALSE]
}

# `responses` are (steps + 1, response, impulse).
in_own_units <- function(responses, units, orthogonal) {
  sweep(responses, c(2, 3), outer(units, if (orthogonal) units^0 else units, "/"), "*")
}

impulse_responses <- function(spec, steps, orthogonal, cumulative) {
  units <- series_units(spec$values)
  found <- vars::irf(
    scaled_fit(spec, units),
    n.ahead = steps, ortho = orthogonal, cumulative = cumulative, boot = FALSE
  )
  in_own_units(simplify2array(found$irf), units, orthogonal)
}

# irf() returns only quantiles, and only at the end. So this draws as irf() does, which
# the tests hold, and fits each draw with VAR(). `state` is a seed, or what the last call
# gave.
bootstrap <- function(spec, steps, orthogonal, cumulative, runs, state) {
  units <- series_units(spec$values)
  fit <- scaled_fit(spec, units)
  users <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
    if (!is.null(users)) assign(".Random.seed", users, globalenv())
  })
  set.seed(state[1], "Mersenne-Twister", "Inversion", "Rejection")
  if (length(state) > 1) assign(".Random.seed", as.integer(state), globalenv())
  p <- fit$p
  errors <- scale(stats::residuals(fit), scale = FALSE)
  slopes <- do.call(cbind, vars::Acoef(fit))
  past <- as.matrix(fit$datamat[fit$K + seq_len(fit$K * p)])
  pushes <- stats::fitted(fit) - past %*% t(slopes)
  draws <- lapply(seq_len(runs), function(run) {
    path <- t(rbind(fit$y[1:p, ], pushes + errors[sample.int(fit$obs, replace = TRUE), ]))
    for (t in p + seq_len(fit$obs)) path[, t] <- path[, t] + slopes %*% c(path[, t - 1:p])
    spec$values <- t(path)
    again <- scaled_fit(spec, units^0)
    found <- (if (orthogonal) vars::Psi else vars::Phi)(again, nstep = steps)
    found <- aperm(found, c(3, 1, 2))
    if (cumulative) found <- apply(found, c(2, 3), cumsum)
    in_own_units(found, units, orthogonal)
  })
  list(draws = draws, state = get(".Random.seed", globalenv()))
}

variance_shares <- function(spec, steps) {
  found <- vars::fevd(scaled_fit(spec), n.ahead = max(2, steps))
  aperm(simplify2array(unclass(found)), c(1, 3, 2))[seq_len(steps), , , drop = FALSE]
}

statistic <- function(test) {
  list(value = test$statistic[1], pvalue = test$p.value[1], df = test$parameter)
}

# Each group is a list of cause and effect, as column numbers.
granger <- function(spec, groups) {
  fit <- scaled_fit(spec)
  unscaled <- summary(fit$varresult[[1]])$cov.unscaled
  coefs <- vars::Bcoef(fit)
  lapply(groups, function(group) {
    # causality() builds the covariance of every coefficient, which can fill the memory.
    small <- length(coefs) <= 1000
    if (small && length(group$cause) + length(group$effect) == fit$K) {
      statistic(vars::causality(fit, colnames(fit$y)[group$cause])$Granger)
    } else {
      granger_on_some(fit, coefs, unscaled, group$cause, group$effect)
    }
  })
}

# vars::causality tests a cause against all the other series. This is its F test, with
# its degrees of freedom, on the equations of some of them.
granger_on_some <- function(fit, coefs, unscaled, cause, effect) {
  lagged <- outer(colnames(fit$y)[cause], seq_len(fit$p), paste, sep = ".l")
  lagged <- as.vector(lagged)
  df <- fit$varresult[[1]]$df.residual
  errors <- do.call(cbind, lapply(fit$varresult[effect], stats::residuals))
  coefs <- as.vector(coefs[effect, lagged])
  covariance <- kronecker(unscaled[lagged, lagged], crossprod(errors) / df)
  value <- sum(coefs * solve(covariance, coefs)) / length(coefs)
  df <- c(length(coefs), fit$K * df)
  pvalue <- stats::pf(value, df[1], df[2], lower.tail = FALSE)
  list(value = value, pvalue = pvalue, df = df)
}

instantaneous <- function(spec, causes) {
  fit <- scaled_fit(spec)
  lapply(causes, function(cause) {
    statistic(vars::causality(fit, colnames(fit$y)[cause])$Instant)
  })
}

normality <- function(spec) {
  statistic(vars::normality.test(whitened_fit(spec))$jb.mul$JB)
}

serial <- function(spec, type, lags) {
  fit <- whitened_fit(spec)
  statistic(vars::serial.test(fit, lags.pt = lags, lags.bg = lags, type = type)$serial)
}

arch <- function(spec, lags) {
  statistic(vars::arch.test(whitened_fit(spec), lags.multi = lags)$arch.mul)
}
