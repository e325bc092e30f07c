# The updated VAR through dlm::dlmFilter and dlm::dlmLL.
#
# A `spec` has the fields of FilterSpec in pyvarbridge/core/records.py. Its coefs,
# intercept and design have time along the first axis, of length 1 if constant.

filter_var <- function(spec, observed, recursion) {
  # dlm skips NA, but a NaN spreads to every later state.
  observed[is.nan(observed)] <- NA
  spec$noise <- array(spec$noise, c(1, dim(spec$noise)))
  basis <- state_basis(spec)
  least <- least_innovation_cov(spec)
  measured <- sqrt(diag(apply(least, c(2, 3), mean)))
  if (!all(unlist(by_row(least, is_invertible)))) {
    stop(
      "dlm cannot filter a measurement that has neither noise nor a shock of its ",
      "own. Give a positive noise, or use the native engine"
    )
  }

  # dlm puts an absolute floor under variances, so it gets the model in units of shocks.
  spec <- in_units(spec, basis, measured)
  observed <- sweep(observed, 2, measured, "/")
  run <- function(noise) {
    spec$noise <- noise
    if (recursion == "exact") {
      run_stacked(spec, observed)
    } else {
      run_per_lag(spec, observed, extra_a1 = recursion == "as_published")
    }
  }
  path <- run_at_noise(run, spec)

  restored <- function(covariances) along(along(covariances, 2, basis), 3, basis)
  list(
    predicted = path$predicted %*% t(basis),
    predicted_cov = restored(path$predicted_cov),
    filtered = path$filtered %*% t(basis),
    filtered_cov = restored(path$filtered_cov),
    innovations = sweep(observed - path$expected, 2, measured, "*"),
    # dlmLL is negated, and leaves out log(2 pi) / 2 for each observed value.
    loglik = -path$dlm_ll - sum(colSums(!is.na(observed)) * log(sqrt(2 * pi) * measured))
  )
}

# Coefficients as the state: targets[t, ] = B regressors[t, ] + error, with B[r, ] in
# the r-th block of the state. dlm filters s, where B = mean + root' s and s starts as
# N(0, I), so the prior's covariance is never formed.
learn_coefficients <- function(regressors, targets, sigma, mean, root, drift) {
  k <- ncol(targets)
  n <- ncol(regressors)
  whiten <- backsolve(chol(sigma), diag(k))
  design <- vapply(1:k, FUN.VALUE = matrix(0, nrow(targets), k * n), function(r) {
    regressors %*% t(root[, (r - 1) * n + 1:n, drop = FALSE])
  })
  design <- aperm(array(design, c(nrow(targets), k * n, k)), c(1, 3, 2))
  design <- along(design, 2, t(whiten))
  steps <- if (any(drift > 0)) diag(drift, k * n) %*% backsolve(root, diag(k * n))
  model <- list(
    m0 = numeric(k * n), C0 = diag(k * n), GG = diag(k * n),
    W = if (is.null(steps)) diag(0, k * n) else crossprod(steps),
    FF = matrix(0, k, k * n), V = diag(k)
  )
  model <- structure(place(model, "FF", 1:k, 1:(k * n), design), class = "dlm")
  observed <- (targets - regressors %*% t(mean)) %*% whiten
  found <- dlm::dlmFilter(observed, model)
  deviations <- matrix(found$D.C, ncol = k * n)
  std <- vapply(seq_len(nrow(targets)) + 1, FUN.VALUE = numeric(k * n), function(t) {
    sqrt(colSums((deviations[t, ] * crossprod(found$U.C[[t]], root))^2))
  })
  moved <- matrix(found$m, ncol = k * n)[-1, , drop = FALSE] %*% root
  constant <- nrow(targets) * sum(log(diag(whiten) / sqrt(2 * pi)))
  list(
    params = sweep(moved, 2, as.vector(t(mean)), "+"),
    std = matrix(std, ncol = k * n, byrow = TRUE),
    loglik = constant - dlm::dlmLL(observed, model)
  )
}

# Units ------------------------------------------------------------------------------

# Entry t of an array with time first, or its only entry.
at_row <- function(values, t) {
  shape <- dim(values)
  cells <- min(t, shape[1]) + shape[1] * (seq_len(prod(shape[-1])) - 1)
  array(values[cells], shape[-1])
}

by_row <- function(values, f) {
  lapply(seq_len(dim(values)[1]), function(t) f(at_row(values, t)))
}

# Stack matrices into an array with time first.
time_first <- function(matrices) {
  shape <- c(dim(matrices[[1]]), length(matrices))
  aperm(array(unlist(matrices), shape), c(3, 1, 2))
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
  if (is_invertible(spec$state_cov)) {
    return(t(chol(spec$state_cov)))
  }
  own <- diag(spec$state_cov)
  inherited <- apply(sweep(at_row(spec$coefs, 1)^2, 3, own, "*"), 2, sum)
  candidates <- cbind(own, inherited, diag(spec$prior_cov), 1)
  sizes <- apply(candidates, 1, function(variances) variances[variances > 0][1])
  diag(sqrt(sizes), length(sizes))
}

# P Q P' + R, the innovations' covariance if the last state were known exactly.
least_innovation_cov <- function(spec) {
  noise <- at_row(spec$noise, 1)
  time_first(by_row(spec$design, function(P) P %*% spec$state_cov %*% t(P) + noise))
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
    state_cov = inverse %*% spec$state_cov %*% t(inverse),
    design = sweep(along(spec$design, 3, t(basis)), 2, measured, "/"),
    noise = sweep(spec$noise, c(2, 3), outer(measured, measured), "/"),
    prior_mean = spec$prior_mean %*% t(inverse),
    prior_cov = inverse %*% spec$prior_cov %*% t(inverse)
  )
}

# Little or no noise -----------------------------------------------------------------

# dlm multiplies by the inverse of the noise. With more than one lag it loses a digit
# for each factor of ten that the noise shrinks, and at zero it can lose them all. The
# filter is smooth in the noise, though. So where the noise is a tiny share of the
# innovations, dlm runs at five larger noises, and the polynomial through its five
# answers gives the one at the true noise (Richardson extrapolation).
run_at_noise <- function(run, spec) {
  least <- least_innovation_cov(spec)
  noise <- at_row(spec$noise, 1)
  share <- min(unlist(by_row(least, function(x) {
    whiten <- solve(chol(x))
    smallest_eigenvalue(t(whiten) %*% noise %*% whiten)
  })))
  step <- 5e-5
  if (share >= step) {
    return(warn_if_diffuse(run(spec$noise), share))
  }
  paths <- lapply(1:5, function(j) run(sweep(j * step * least, c(2, 3), noise, "+")))
  path <- weighted_path(paths, c(5, -10, 10, -5, 1))
  rougher <- weighted_path(paths, c(4, -6, 4, -1, 0))
  doubt <- max(abs(path$filtered - rougher$filtered)) / max(1, abs(path$filtered))
  if (is.finite(doubt) && doubt > 1e-7) {
    warning(
      "with so little noise, dlm reaches only about ", floor(-log10(doubt)),
      " digits on this model. The native engine has no such limit"
    )
  }
  warn_if_diffuse(path, step)
}

weighted_path <- function(paths, weights) {
  sapply(names(paths[[1]]), simplify = FALSE, function(name) {
    Reduce(`+`, Map(function(path, weight) weight * path[[name]], paths, weights))
  })
}

warn_if_diffuse <- function(path, share) {
  if (max(0, path$predicted_cov, na.rm = TRUE) / share > 1e8) {
    warning(
      "the state's variance exceeds the noise by more than 1e8, so dlm may keep ",
      "fewer than 8 digits. Give a smaller prior_cov, or use the native engine"
    )
  }
  path
}

# The recursions ---------------------------------------------------------------------

# Write `values` (time first) into a block of one of the model's matrices. The entries
# that change become columns of X, to which JGG, JFF or JV point.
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
  constant <- if (any(spec$intercept != 0)) 2^20 * max(abs(spec$intercept))
  size <- length(lagged) + length(constant)
  padded <- function(block) {
    whole <- matrix(0, size, size)
    whole[seq_len(nrow(block)), seq_len(ncol(block))] <- block
    whole
  }
  model <- list(
    m0 = c(prior_means, constant),
    C0 = padded(dlm::bdiag(prior_covs)),
    GG = padded(rbind(matrix(0, k, length(lagged) - k), diag(1, length(lagged) - k))),
    W = padded(spec$state_cov),
    FF = matrix(0, n, size),
    V = matrix(0, n, n)
  )
  model <- place(model, "GG", 1:k, lagged, aperm(spec$coefs, c(1, 3, 4, 2)))
  if (!is.null(constant)) {
    model$GG[size, size] <- 1
    model <- place(model, "GG", 1:k, size, spec$intercept / constant)
  }
  model <- place(model, "FF", 1:n, 1:k, spec$design)
  structure(place(model, "V", 1:n, 1:n, spec$noise), class = "dlm")
}

# The first k rows and columns of each U D^2 U', as dlmSvd2var gives them one by one.
leading_covariances <- function(u, d, k) {
  size <- ncol(d)
  flat <- matrix(unlist(u, use.names = FALSE), nrow(d), byrow = TRUE)
  roots <- lapply(1:k, function(i) flat[, i + size * (1:size - 1), drop = FALSE] * d)
  covariances <- array(0, c(nrow(d), k, k))
  for (i in 1:k) {
    for (j in 1:i) {
      covariances[, i, j] <- covariances[, j, i] <- rowSums(roots[[i]] * roots[[j]])
    }
  }
  covariances
}

# Filter, and keep the first k states. dlm's m and C begin with the prior.
run_dlm <- function(model, observed, k) {
  rows <- nrow(observed)
  found <- dlm::dlmFilter(observed, model)
  variances <- function(u, d) leading_covariances(u, matrix(d, length(u)), k)
  list(
    predicted = matrix(found$a, rows)[, 1:k, drop = FALSE],
    predicted_cov = variances(found$U.R, found$D.R),
    filtered = matrix(found$m, rows + 1)[-1, 1:k, drop = FALSE],
    filtered_cov = variances(found$U.C, found$D.C)[-1, , , drop = FALSE],
    expected = matrix(found$f, rows),
    dlm_ll = dlm::dlmLL(observed, model)
  )
}

newest_first <- function(means) as.vector(t(means[rev(seq_len(nrow(means))), ]))

run_stacked <- function(spec, observed) {
  covs <- rep(list(spec$prior_cov), nrow(spec$prior_mean))
  model <- stacked_dlm(spec, newest_first(spec$prior_mean), covs)
  run_dlm(model, observed, ncol(spec$state_cov))
}

# One dlmFilter step per row, each from a prior with no covariance between the lags.
run_per_lag <- function(spec, observed, extra_a1) {
  k <- ncol(spec$state_cov)
  means <- newest_first(spec$prior_mean)
  covs <- rep(list(spec$prior_cov), nrow(spec$prior_mean))
  steps <- vector("list", nrow(observed))
  for (t in seq_along(steps)) {
    now <- spec
    for (name in c("coefs", "intercept", "design", "noise")) {
      now[[name]] <- array(at_row(spec[[name]], t), c(1, dim(spec[[name]])[-1]))
    }
    step <- run_dlm(stacked_dlm(now, means, covs), observed[t, , drop = FALSE], k)
    if (extra_a1) {
      a1 <- matrix(now$coefs[1, 1, , ], k)
      step$filtered <- step$filtered + step$predicted %*% t(a1 - diag(k))
    }
    means <- c(step$filtered, means)[seq_along(means)]
    covs <- c(list(at_row(step$filtered_cov, 1)), covs)[seq_along(covs)]
    steps[[t]] <- step
  }
  joined <- function(name) {
    rows <- do.call(rbind, lapply(steps, function(step) as.vector(step[[name]])))
    array(rows, c(length(steps), dim(steps[[1]][[name]])[-1]))
  }
  path <- sapply(names(steps[[1]]), joined, simplify = FALSE)
  path$dlm_ll <- sum(path$dlm_ll)
  path
}
