# The Kalman filter and smoother by QR decompositions, for models on which dlm loses digits.
#
# dlm inverts the noise and the predicted covariance, so it cannot take a singular one, and
# loses digits on one that is nearly so. Nothing here inverts either.
#
# The state is `mean + z %*% root`, for a row z of independent standard normals. A QR
# decomposition rotates z, the shocks and the noise into three new sets of such normals: the
# standardised innovations, the next z, and a rest that no later row depends on. The smoother
# undoes those rotations.

# The same arguments and fields as `dlm_path`. `measured` is the usual size of an innovation.
square_root_path <- function(spec, observed, recursion, wanted, measured) {
  k <- ncol(spec$state_cov)
  lags <- nrow(spec$prior_mean)
  newest <- seq_len(k)
  older <- seq_len(k * (lags - 1))
  rows <- nrow(observed)
  each_row <- function(values, f) {
    rep_len(by_row(list(values), function(t) f(at_row(values, t))), rows)
  }
  slopes <- each_row(spec$coefs, function(x) matrix(aperm(x, c(3, 1, 2)), ncol = k))
  designs <- each_row(spec$design, t)
  shocks <- each_row(spec$state_cov, function(x) {
    cbind(covariance_root(x), matrix(0, k, length(older)))
  })
  noises <- each_row(spec$noise, covariance_root)

  mean <- newest_first(spec$prior_mean)
  root <- diag(lags) %x% covariance_root(spec$prior_cov)
  steps <- vector("list", rows)
  for (t in seq_len(rows)) {
    intercept <- spec$intercept[min(t, nrow(spec$intercept)), ]
    mean <- c(mean %*% slopes[[t]] + intercept, mean[older])
    root <- rbind(cbind(root %*% slopes[[t]], root[, older, drop = FALSE]), shocks[[t]])
    step <- measured_step(mean, root, designs[[t]], noises[[t]], observed[t, ], measured, wanted$smooth)
    if (recursion == "as_published") {
      extra <- mean[newest] %*% (slopes[[t]][newest, , drop = FALSE] - diag(k))
      step$mean[newest] <- step$mean[newest] + extra
    }
    mean <- step$mean
    root <- if (recursion == "exact") step$root else with_independent_lags(step$root, root, k)
    step$filtered_cov <- crossprod(step$root[, newest, drop = FALSE])
    if (!wanted$smooth && !t %in% wanted$stacked) step$root <- NULL
    steps[[t]] <- step
  }

  path <- list(
    predicted = rows_of(steps, "predicted"),
    predicted_cov = matrices_of(steps, "predicted_cov"),
    filtered = rows_of(steps, "mean")[, newest, drop = FALSE],
    filtered_cov = matrices_of(steps, "filtered_cov"),
    innovations = rows_of(steps, "innovations"),
    loglik = sum(rows_of(steps, "loglik"))
  )
  if (!is.null(wanted$stacked)) {
    path$stacked <- rows_of(steps[wanted$stacked], "mean")
    path$stacked_cov <- time_first(lapply(steps[wanted$stacked], function(step) crossprod(step$root)))
  }
  if (wanted$smooth) path <- c(path, smoothed_moments(steps))
  path
}

rows_of <- function(steps, name) matrix(unlist(lapply(steps, `[[`, name)), length(steps), byrow = TRUE)

matrices_of <- function(steps, name) time_first(lapply(steps, `[[`, name))

# Take one row's `values` into the predicted `mean` and `root`. `design` is transposed.
measured_step <- function(mean, root, design, noise, values, measured, smooth) {
  size <- length(mean)
  newest <- seq_len(nrow(design))
  seen <- which(!is.na(values))
  first <- seq_along(seen)
  state <- length(seen) + seq_len(size)
  spread <- root[, newest, drop = FALSE]
  step <- list(
    predicted = mean[newest], predicted_cov = crossprod(spread),
    innovations = values - c(mean[newest] %*% design), mean = mean, loglik = 0
  )
  joint <- rbind(
    cbind(spread %*% design[, seen, drop = FALSE], root),
    cbind(noise[, seen, drop = FALSE], matrix(0, nrow(noise), size))
  )
  joint[abs(joint) < 1e-140] <- 0 # qr() would overflow on the inverse of a vanishing column.
  factored <- qr.default(joint, tol = 0)
  upper <- factored$qr[seq_len(ncol(joint)), , drop = FALSE]
  upper[lower.tri(upper)] <- 0
  step$root <- upper[state, state, drop = FALSE]
  step$surprise <- numeric()
  if (length(seen) > 0) {
    deviations <- abs(upper[cbind(first, first)])
    if (any(deviations < 1e-12 * measured[seen])) stop(NO_UNCERTAINTY)
    step$surprise <- backsolve(upper, step$innovations[seen], length(seen), transpose = TRUE)
    step$mean <- mean + c(step$surprise %*% upper[first, state, drop = FALSE])
    step$loglik <- -sum(step$surprise^2 / 2 + log(sqrt(2 * pi) * deviations))
  }
  if (smooth) step$rotation <- qr.qty(factored, diag(1, nrow(joint), size))
  step
}

# The root of the recursion "per_lag": the newest value is as `filtered`, each older one stays
# as it was `predicted`, and none is correlated with another.
with_independent_lags <- function(filtered, predicted, k) {
  root <- 0 * filtered
  for (lag in seq_len(ncol(root) / k)) {
    own <- (lag - 1) * k + seq_len(k)
    source <- if (lag == 1) filtered else predicted
    root[own, own] <- triangle(source[, own, drop = FALSE])
  }
  root
}

# Go back through the rotations, with the mean and the root of z given all the rows.
smoothed_moments <- function(steps) {
  size <- length(steps[[1]]$mean)
  mean <- numeric(size)
  root <- diag(size)
  for (t in rev(seq_along(steps))) {
    step <- steps[[t]]
    steps[[t]]$smoothed <- step$mean + c(mean %*% step$root)
    steps[[t]]$smoothed_cov <- crossprod(root %*% step$root)
    informed <- seq_len(length(step$surprise) + size)
    carried <- step$rotation[length(step$surprise) + seq_len(size), , drop = FALSE]
    mean <- c(c(step$surprise, mean) %*% step$rotation[informed, , drop = FALSE])
    root <- rbind(root %*% carried, step$rotation[-informed, , drop = FALSE])
    root[abs(root) < 1e-140] <- 0
    root <- triangle(root)
  }
  list(smoothed = rows_of(steps, "smoothed"), smoothed_cov = matrices_of(steps, "smoothed_cov"))
}
