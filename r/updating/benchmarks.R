# The backtest's benchmarks. Each takes the levels that are seen, and gives (steps, k) twice.

benchmarks <- function(initial, steps, changes, season) {
  repeated <- function(period) {
    function(seen) {
      list(
        seen[nrow(seen) - period + rep_len(1:period, steps), , drop = FALSE],
        sqrt(outer(ceiling(1:steps / period), colMeans(diff(seen, period)^2)))
      )
    }
  }
  lags <- max(1, min(4, (initial - 4) %/% 4))
  Filter(Negate(is.null), list(
    autoregression = function(seen) {
      each <- lapply(seq_along(changes), function(j) autoregression(seen[, j], changes[j], lags, steps))
      lapply(1:2, function(part) matrix(sapply(each, `[[`, part), steps))
    },
    seasonal_naive = if (length(season) > 0 && initial > season) repeated(season),
    mean = function(seen) {
      variances <- apply(seen, 2, stats::var) * (1 + 1 / nrow(seen))
      list(outer(rep(1, steps), colMeans(seen)), outer(rep(1, steps), sqrt(variances)))
    },
    drift = function(seen) {
      moves <- diff(seen)
      list(
        sweep(outer(1:steps, colMeans(moves)), 2, seen[nrow(seen), ], "+"),
        sqrt(outer(1:steps * (1 + 1:steps / nrow(moves)), apply(moves, 2, stats::var)))
      )
    },
    random_walk = repeated(1)
  ))
}

autoregression <- function(series, changes, lags, steps) {
  values <- if (changes) diff(series) else series - mean(series)
  table <- stats::embed(values, lags + 1)
  fit <- stats::.lm.fit(cbind(1, table[, -1]), table[, 1])
  slopes <- replace(fit$coefficients, fit$pivot, fit$coefficients)
  point <- c(stats::filter(rep(slopes[1], steps), slopes[-1], "recursive", init = rev(utils::tail(values, lags))))
  response <- c(1, stats::ARMAtoMA(slopes[-1], lag.max = steps))[1:steps]
  size <- sqrt(sum(fit$residuals^2) / (nrow(table) - lags - 1))
  if (changes) response <- cumsum(response)
  list(if (changes) series[length(series)] + cumsum(point) else point + mean(series), size * sqrt(cumsum(response^2)))
}

is_seasonal <- function(levels, season) {
  moves <- diff(levels)
  phase <- factor(seq_len(nrow(moves)) %% season)
  pvalue <- function(x) stats::oneway.test(x ~ phase, var.equal = TRUE)$p.value
  season > 1 && nrow(moves) >= 2 * season && any(apply(moves, 2, pvalue) < 0.001, na.rm = TRUE)
}

# One member of the adaptive method, from the regressors and the variances that it recorded.
adaptive_member <- function(regressors, targets, noise, steps, prior_mean, prior_var) {
  n <- ncol(regressors)
  spec <- list(
    coefs = array(diag(n), c(1, 1, n, n)), intercept = matrix(0, 1, n),
    state_cov = time_first(lapply(seq_along(targets), function(t) diag(steps[t, ], n))),
    design = array(regressors, c(length(targets), 1, n)), noise = array(noise, c(length(noise), 1, 1)),
    prior_mean = matrix(prior_mean, 1), prior_cov = diag(prior_var, n)
  )
  found <- dlm::dlmFilter(in_units_of(matrix(targets), 1), with_lags(spec))
  list(params = found$m[-1, , drop = FALSE])
}
