# Tests on a VAR's residuals through vars.

# The fit of the series recombined so that their shocks are uncorrelated, and centred
# if a constant absorbs that. No residual test changes under this, but vars loses
# digits, or fails, on the nearly dependent shocks that it removes.
whitened_fit <- function(spec) {
  if (!is.null(spec$keep)) { # Its zeros would not survive that.
    return(scaled_fit(spec))
  }
  fit <- scaled_fit(without_level(spec))
  root <- qr.R(qr(stats::residuals(fit), tol = 0)) / sqrt(fit$obs)
  spec$values <- fit$y %*% backsolve(root, diag(fit$K))
  scaled_fit(spec, rep(1, fit$K))
}

without_level <- function(spec) {
  if (spec$terms$deterministic %in% c("const", "both")) {
    spec$values <- sweep(spec$values, 2, colMeans(spec$values))
  }
  spec
}

normality <- function(spec, part, series) {
  if (!is.null(series)) {
    return(statistic(vars::normality.test(scaled_fit(spec), FALSE)$jb.uni[[series + 1]]))
  }
  name <- switch(part, joint = "JB", skewness = "Skewness", kurtosis = "Kurtosis")
  statistic(vars::normality.test(whitened_fit(spec))$jb.mul[[name]])
}

serial <- function(spec, method, lags) {
  type <- switch(method,
    portmanteau = "PT.asymptotic", adjusted_portmanteau = "PT.adjusted",
    breusch_godfrey = "BG", edgerton_shukur = "ES"
  )
  fit <- whitened_fit(spec)
  test <- vars::serial.test(fit, lags.pt = lags, lags.bg = lags, type = type)$serial
  statistic(if (type == "ES" && is.null(spec$keep)) with_small_ratio(test, fit, lags) else test)
}

# Edgerton and Shukur's F is a root of the ratio of two determinants. vars passes that ratio
# through 1 minus it, which rounds away a small one, as a short sample gives.
with_small_ratio <- function(test, fit, lags) {
  k <- fit$K
  added <- k * lags
  errors <- stats::residuals(fit)
  past <- stats::embed(rbind(matrix(0, lags, k), errors), lags + 1)[, -(1:k)]
  regressors <- cbind(regressors_of(fit), past)
  left_by <- function(x) abs(diag(triangle(residuals_of(errors, x))))
  ratio <- prod(left_by(regressors) / left_by(regressors_of(fit)))^2
  if (ratio < 1e-5) {
    root <- sqrt((k^2 * added^2 - 4) / (k^2 + added^2 - 5))
    free <- (fit$obs - ncol(regressors) - (k - added + 1) / 2) * root - k * added / 2 + 1
    test$statistic[] <- (ratio^(-1 / root) - 1) * free / (k * added)
    test$p.value[] <- stats::pf(test$statistic, k * added, floor(free), lower.tail = FALSE)
  }
  test
}

arch <- function(spec, lags, series) {
  if (!is.null(series)) {
    return(statistic(vars::arch.test(scaled_fit(spec), lags, 1, FALSE)$arch.uni[[series + 1]]))
  }
  statistic(vars::arch.test(whitened_fit(spec), lags.multi = lags)$arch.mul)
}

correlograms <- function(spec, lags) {
  values <- stats::residuals(scaled_fit(spec))
  each <- function(f) matrix(apply(values, 2, f), lags)
  list(
    each(function(x) stats::acf(x, lags, plot = FALSE)$acf[-1]),
    each(function(x) c(stats::pacf(x, lags, plot = FALSE)$acf))
  )
}
