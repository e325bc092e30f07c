# Logs and differences. A `transform` has the fields of Transform in core/transforms.py: each
# is one value for all the series, or one for each.

# Apply `f` to the series, along the last axis, that `which` marks.
on_series <- function(f, values, which) {
  count <- utils::tail(dim(values), 1)
  cells <- rep(rep_len(as.logical(which), count), each = length(values) / count)
  replace(values, cells, f(values[cells]))
}

undifferenced <- function(values, transform) on_series(log, values, transform$log)

transform_series <- function(values, transform) {
  values <- undifferenced(values, transform)
  orders <- rep_len(transform$diff, ncol(values))
  kept <- nrow(values) - max(orders)
  matrix(nrow = kept, vapply(seq_along(orders), FUN.VALUE = numeric(kept), function(j) {
    column <- values[, j]
    utils::tail(if (orders[j] > 0) diff(column, differences = orders[j]) else column, kept)
  }))
}

# Cumulate modelled rows that follow `history`, which is in its own units. Logs stay logs.
undo_differences <- function(rows, history, transform) {
  levels <- undifferenced(history, transform)
  orders <- rep_len(transform$diff, ncol(rows))
  for (j in which(orders > 0)) {
    start <- utils::tail(levels[, j], orders[j])
    rows[, j] <- stats::diffinv(rows[, j], differences = orders[j], xi = start)[-seq_len(orders[j])]
  }
  rows
}

# A level is its difference plus these weights, a row for each series, on the levels before.
level_weights <- function(transform, k) {
  back <- seq_len(max(1, transform$diff))
  outer(rep_len(transform$diff, k), back, function(d, j) -(-1)^j * choose(d, j))
}

# Below, `seasons` holds the season of each row, counted from 0.

# One column for each season, which is 1 on that season's rows.
season_intercepts <- function(seasons) 1 * outer(as.vector(seasons), unique(as.vector(seasons)), "==")

# Subtract a fixed seasonal pattern, which is estimated beside a linear trend.
remove_seasons <- function(series, seasons) {
  series <- as.vector(series)
  intercepts <- season_intercepts(seasons)
  fit <- stats::lm.fit(cbind(intercepts, seq_along(series)), series - mean(series))
  pattern <- drop(intercepts %*% utils::head(fit$coefficients, -1))
  series - (pattern - mean(pattern))
}

# The t statistic of a positive series' mean growth over a cycle of seasons, and by how
# much its log-likelihood rises if the Dickey-Fuller regression is run on its logs.
log_evidence <- function(series, seasons) {
  period <- max(seasons) + 1
  intercepts <- season_intercepts(seasons[-(1:2)])
  loglik <- function(x) {
    x <- x - mean(x)
    changes <- stats::embed(diff(x), 2)
    level <- x[2:(length(x) - 1)]
    as.numeric(stats::logLik(stats::lm(changes[, 1] ~ 0 + intercepts + changes[, 2] + level)))
  }
  growth <- diff(log(series), lag = period)
  list(
    mean(growth) / stats::sd(growth) * sqrt(length(growth) / period),
    loglik(log(series)) - sum(log(series[-(1:2)])) - loglik(series)
  )
}
