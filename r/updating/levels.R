# Follow a VAR in its levels: the model of pyvarbridge/filters/tracker.py.
#
# dlm cannot. It is linear, and learning coefficients through noise is not; and the levels
# are seen exactly, where dlm needs noise. So dlmFilter brings the state up to date, and
# these functions go on from there by QR decompositions.
#
# A belief is a `mean`, and a `root` whose crossprod() is the covariance. Its entries are
# the `learned` coefficients equation by equation, the p last modelled values, and then
# the last levels (logs, if they were taken). Values and levels are newest first.

# What is believed after each of `seen` rows, with the coefficients of `model` as known.
beliefs_after <- function(model, data, seen) {
  spec <- spec_of(data, max(seen))
  rows <- seen - max(seen) + nrow(spec$values)
  levels <- undifferenced(data$values, data$transform)
  weights <- level_weights(data$transform, model$k)
  states <- if (any(model$noise != 0)) {
    filter_path(updated_spec(model, spec), observed_rows(spec), stacked = rows - model$p)
  }
  shocks <- chol(model$sigma)
  errors <- covariance_root(model$noise)
  lapply(seq_along(seen), function(i) {
    past <- c(t(levels[seen[i] + 1 - seq_len(ncol(weights)), ]))
    state <- c(t(spec$values[rows[i] + 1 - seq_len(model$p), ]))
    root <- matrix(0, 0, length(state))
    if (!is.null(states)) {
      state <- states$stacked[i, ]
      root <- covariance_root(at_row(states$stacked_cov, i))
    }
    list(
      mean = c(state, past), root = cbind(root, matrix(0, nrow(root), length(past))),
      learned = 0, drift = 0, weights = weights, shocks = shocks, errors = errors
    )
  })
}

# The root of the least-squares covariance of the coefficients, sigma %x% (Z'Z)^-1.
coefficient_root <- function(model) {
  inverse <- backsolve(triangle(model$regressors), diag(ncol(model$regressors)))
  chol(model$sigma) %x% triangle(t(inverse))
}

# Let the coefficients be learned from here on, starting from least squares.
start_learning <- function(belief, model, drift) {
  root <- coefficient_root(model)
  belief$root <- rbind(
    cbind(root, matrix(0, nrow(root), ncol(belief$root))),
    cbind(matrix(0, nrow(belief$root), ncol(root)), belief$root)
  )
  belief$mean <- c(t(model$params), belief$mean)
  belief$learned <- ncol(root)
  belief$drift <- drift
  belief
}

newest_level <- function(belief, model) belief$learned + length(model$lagged) + seq_len(model$k)

# One row on, linearised at the mean. With `remember`, the oldest level is not dropped.
predicted_belief <- function(belief, model, known, remember = FALSE) {
  k <- model$k
  q <- belief$learned
  state <- q + model$lagged
  levels <- seq_along(belief$mean)[-seq_len(max(state))]
  params <- if (q > 0) matrix(belief$mean[1:q], k, byrow = TRUE) else model$params
  w <- c(belief$mean[state], known)

  # The mean is the first row. It moves as the root's rows do, but for the Jacobian's part.
  rows <- rbind(belief$mean, belief$root)
  if (belief$drift > 0) rows <- rbind(rows, diag(sqrt(belief$drift), q, ncol(rows)))
  y <- tcrossprod(rows[, state, drop = FALSE], params[, model$lagged])
  for (r in seq_len(k * (q > 0))) y[, r] <- y[, r] + rows[, (r - 1) * length(w) + seq_along(w)] %*% w
  y[1, ] <- params %*% w
  rows <- rbind(rows, matrix(0, 2 * k, ncol(rows)))
  z <- rbind(y, belief$shocks, belief$errors)
  y <- rbind(y, belief$shocks, 0 * belief$errors)
  for (back in seq_len(ncol(belief$weights))) {
    z <- z + rows[, levels[(back - 1) * k + 1:k]] * rep(belief$weights[, back], each = nrow(z))
  }
  but_oldest <- function(columns, count) rows[, columns[seq_len(length(columns) - count)], drop = FALSE]
  rows <- cbind(rows[, seq_len(q)], y, but_oldest(state, k), z, but_oldest(levels, k * !remember))
  belief$mean <- rows[1, ]
  belief$root <- rows[-1, ]
  if (nrow(rows) > max(2 * ncol(rows), 40)) belief$root <- triangle(belief$root)
  belief
}

# Take in the newest level, where it is not NA.
updated_belief <- function(belief, model, level) {
  cells <- newest_level(belief, model)[!is.na(level)]
  if (length(cells) == 0) {
    return(belief)
  }
  factored <- qr(belief$root[, cells, drop = FALSE], tol = 0)
  turned <- qr.qty(factored, belief$root)
  surprise <- backsolve(qr.R(factored), level[!is.na(level)] - belief$mean[cells], transpose = TRUE)
  belief$mean <- belief$mean + c(surprise %*% turned[seq_along(cells), , drop = FALSE])
  belief$root <- turned[-seq_along(cells), , drop = FALSE]
  belief$loglik <- sum(stats::dnorm(surprise, log = TRUE) - log(abs(diag(qr.R(factored)))))
  belief
}

deviations_of <- function(belief, cells) sqrt(colSums(belief$root[, cells, drop = FALSE]^2))

# The expected levels of the next rows and their deviations, each as (steps, k).
levels_ahead <- function(belief, model, known) {
  cells <- newest_level(belief, model)
  point <- deviation <- matrix(0, nrow(known), model$k)
  for (step in seq_len(nrow(known))) {
    belief <- predicted_belief(belief, model, known[step, ])
    point[step, ] <- belief$mean[cells]
    deviation[step, ] <- deviations_of(belief, cells)
  }
  list(point = point, deviation = deviation)
}
