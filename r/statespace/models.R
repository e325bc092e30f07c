# Build dlm models, in units that suit dlm.
#
# A `spec` has the fields of FilterSpec in pyvarbridge/core/records.py. All but its
# prior have time along the first axis, of length 1 if constant.

# Entry t of an array with time first, or its only entry.
at_row <- function(values, t) {
  shape <- dim(values)
  cells <- min(t, shape[1]) + shape[1] * (seq_len(prod(shape[-1])) - 1)
  array(values[cells], shape[-1])
}

# f(t) for each row of these arrays, computed again only where one of them changes.
by_row <- function(arrays, f) {
  fresh <- c(TRUE, logical(max(vapply(arrays, nrow, 0)) - 1))
  for (values in arrays[vapply(arrays, nrow, 0) > 1]) {
    fresh[-1] <- fresh[-1] | rowSums(diff(matrix(values, nrow(values))) != 0) > 0
  }
  lapply(which(fresh), f)[cumsum(fresh)]
}

# Stack arrays into an array with time first.
time_first <- function(matrices) {
  shape <- c(dim(matrices[[1]]), length(matrices))
  aperm(array(unlist(matrices), shape), c(length(shape), seq_along(shape[-1])))
}

# Multiply the given axis of an array by a matrix, from the left.
along <- function(values, axis, by) {
  order <- c(axis, seq_along(dim(values))[-axis])
  turned <- aperm(values, order)
  aperm(array(by %*% matrix(turned, ncol(by)), dim(turned)), order(order))
}

# L, such that the state is L times one whose shocks are uncorrelated and of size 1.
# If some combination has no shock, L only gives each state a likely size.
state_basis <- function(spec) {
  usual <- colMeans(spec$state_cov)
  if (is_invertible(usual)) {
    return(t(chol(usual)))
  }
  own <- diag(usual)
  inherited <- apply(sweep(at_row(spec$coefs, 1)^2, 3, own, "*"), 2, sum)
  candidates <- cbind(own, inherited, diag(spec$prior_cov), 1)
  sizes <- apply(candidates, 1, function(variances) variances[variances > 0][1])
  diag(sqrt(sizes), length(sizes))
}

# P Q P' + R, the innovations' covariance if the last state were known exactly. If no
# shock reaches a measurement at once, as in a smooth trend, earlier ones count too.
least_innovation_cov <- function(spec) {
  moving <- spec[c("design", "state_cov", "noise")]
  time_first(by_row(moving, function(t) {
    P <- at_row(spec$design, t)
    A <- matrix(at_row(spec$coefs, t)[1, , ], ncol(P))
    shocks <- spread <- at_row(spec$state_cov, t)
    for (back in seq_len(ncol(P))) {
      least <- P %*% spread %*% t(P) + at_row(spec$noise, t)
      if (is_invertible(least)) break
      spread <- A %*% spread %*% t(A) + shocks
    }
    least
  }))
}

smallest_eigenvalue <- function(x) min(eigen(x, TRUE, only.values = TRUE)$values)

is_invertible <- function(x) {
  all(diag(x) > 0) && smallest_eigenvalue(stats::cov2cor(x)) > 1e-13
}

in_units <- function(spec, basis, measured) {
  inverse <- forwardsolve(basis, diag(nrow(basis)))
  list(
    coefs = along(along(spec$coefs, 3, inverse), 4, t(basis)),
    intercept = spec$intercept %*% t(inverse),
    state_cov = along(along(spec$state_cov, 2, inverse), 3, inverse),
    design = sweep(along(spec$design, 3, t(basis)), 2, measured, "/"),
    noise = sweep(spec$noise, c(2, 3), outer(measured, measured), "/"),
    prior_mean = spec$prior_mean %*% t(inverse),
    prior_cov = inverse %*% spec$prior_cov %*% t(inverse)
  )
}

# Write `values` (time first) into a block of one of the model's matrices. The entries
# that change become columns of X, to which JGG, JW, JFF or JV point.
place <- function(model, name, rows, columns, values) {
  flat <- matrix(values, nrow = dim(values)[1])
  model[[name]][rows, columns] <- flat[1, ]
  moving <- which(colSums(flat != rep(flat[1, ], each = nrow(flat))) > 0)
  if (length(moving) > 0) {
    pointers <- paste0("J", name)
    if (is.null(model[[pointers]])) model[[pointers]] <- array(0, dim(model[[name]]))
    model$X <- cbind(model$X, flat[, moving, drop = FALSE])
    block <- numeric(ncol(flat))
    block[moving] <- ncol(model$X) - length(moving) + seq_along(moving)
    model[[pointers]][rows, columns] <- block
  }
  model
}

# The dlm whose state is (Y[t], ..., Y[t-p+1]). The priors are newest first.
stacked_dlm <- function(spec, prior_means, prior_covs) {
  k <- ncol(spec$state_cov)
  n <- dim(spec$design)[2]
  lagged <- seq_along(prior_means)
  # dlm has no intercept, so one more state stays constant. It is large, and its
  # coefficients small, so that dlm's floor under its variance adds nothing.
  constant <- if (any(spec$intercept != 0)) 2^30 * max(abs(spec$intercept))
  size <- length(lagged) + length(constant)
  padded <- function(block) {
    whole <- matrix(0, size, size)
    whole[seq_len(nrow(block)), seq_len(ncol(block))] <- block
    whole
  }
  model <- list(
    random = length(lagged),
    m0 = c(prior_means, constant),
    C0 = padded(dlm::bdiag(prior_covs)),
    GG = padded(rbind(matrix(0, k, length(lagged) - k), diag(1, length(lagged) - k))),
    W = matrix(0, size, size),
    FF = matrix(0, n, size),
    V = matrix(0, n, n)
  )
  model <- place(model, "GG", 1:k, lagged, aperm(spec$coefs, c(1, 3, 4, 2)))
  if (!is.null(constant)) {
    model$GG[size, size] <- 1
    # Past 25 states, LAPACK's SVD leaves a zero as 1e-16, and dlm inverts that.
    if (size > 25) model$C0[size, size] <- SHOCK^2
    model <- place(model, "GG", 1:k, size, spec$intercept / constant)
  }
  model <- place(model, "W", 1:k, 1:k, spec$state_cov)
  model <- place(model, "FF", 1:n, 1:k, spec$design)
  structure(place(model, "V", 1:n, 1:n, spec$noise), class = "dlm")
}
