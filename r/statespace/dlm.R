# Run dlm's filter, smoother and forecast in the way that keeps most of their digits.

# dlm puts an absolute floor under variances. It gets the model in units that give a
# shock this size, far above the floor.
SHOCK <- 2^20

# The path in the data's units. `wanted` is as in `filter_path`, and the recursion "likelihood"
# gives only `loglik`. `stretch` changes dlm's units and the steps by which it nears a singular
# model, so the exact answer does not depend on it.
dlm_path <- function(spec, observed, recursion, wanted, measured, stretch = 1) {
  # dlm takes a state known exactly for an unknown one, unless nothing measures it.
  hidden <- nrow(spec$prior_mean) == 1 && is_invertible(colMeans(spec$state_cov))
  singular_prior <- !hidden && !is_invertible(spec$prior_cov)

  basis <- state_basis(spec) / SHOCK * stretch
  measured <- measured / SHOCK * stretch
  spec <- in_units(spec, basis, measured)
  observed <- in_units_of(observed, measured)
  run <- function(spec) {
    if (recursion == "likelihood") {
      list(dlm_ll = dlm::dlmLL(observed, with_lags(spec)))
    } else if (recursion == "exact") {
      run_dlm(with_lags(spec), observed, ncol(spec$state_cov), wanted, 1e-6 * stretch)
    } else {
      run_per_lag(spec, observed, extra_a1 = recursion == "as_published")
    }
  }
  path <- run_to_the_limit(run, spec, singular_prior, 5e-5 * stretch)

  # dlmLL is negated, and leaves out log(2 pi) / 2 for each observed value.
  loglik <- -path$dlm_ll - sum(colSums(!is.na(observed)) * log(sqrt(2 * pi) * measured))
  if (recursion == "likelihood") {
    return(list(loglik = loglik))
  }
  states <- path[setdiff(names(path), c("expected", "dlm_ll", "known_exactly"))]
  states <- lapply(states, function(moments) {
    back <- diag(ncol(moments) / ncol(basis)) %x% basis
    moments <- along(moments, 2, back)
    if (is.matrix(moments)) moments else along(moments, 3, back)
  })
  innovations <- sweep(observed - path$expected, 2, measured, "*")
  structure(c(states, list(innovations = innovations, loglik = loglik)), known_exactly = path$known_exactly != 0)
}

in_units_of <- function(observed, measured) {
  observed <- sweep(observed, 2, measured, "/")
  # dlm skips NA, but a NaN spreads to every later state.
  observed[is.nan(observed)] <- NA
  observed
}

# dlm multiplies by the inverse of the noise. With more than one lag it loses a digit
# for each factor of ten that the noise shrinks, and at zero it can lose them all. The
# filter is smooth in the noise, though. So where the noise is a tiny share of the
# innovations, dlm runs at five larger noises, and the polynomial through its five
# answers gives the one at the true noise (Richardson extrapolation). A singular prior
# is widened along with the noise.
run_to_the_limit <- function(run, spec, singular_prior, step) {
  least <- least_innovation_cov(spec)
  share <- min(unlist(by_row(list(least, spec$noise), function(t) {
    whiten <- backsolve(chol(at_row(least, t)), diag(ncol(least)))
    smallest_eigenvalue(t(whiten) %*% at_row(spec$noise, t) %*% whiten)
  })))
  if (share >= step && !singular_prior) {
    return(run(spec))
  }
  noise <- spec$noise[pmin(seq_len(nrow(least)), nrow(spec$noise)), , , drop = FALSE]
  paths <- lapply(step * 1:5, function(more) {
    spec$noise <- noise + more * least
    diag(spec$prior_cov) <- diag(spec$prior_cov) + singular_prior * more * SHOCK^2
    run(spec)
  })
  weights <- c(5, -10, 10, -5, 1)
  sapply(names(paths[[1]]), simplify = FALSE, function(name) {
    Reduce(`+`, Map(function(path, weight) weight * path[[name]], paths, weights))
  })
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

# Filter, and keep the first k states. dlm's m and C begin with the prior. `floor` is the least
# size of a shock in the smoother, as a share of the smallest predicted deviation.
run_dlm <- function(model, observed, k, wanted, floor) {
  rows <- nrow(observed)
  found <- dlm::dlmFilter(observed, model)
  # The constant state, if there is one, has the last and only deviation that may be 0.
  deviations <- matrix(found$D.R, rows)[, seq_len(model$random), drop = FALSE]
  variances <- function(u, d) leading_covariances(u, matrix(d, length(u)), k)
  path <- list(
    predicted = matrix(found$a, rows)[, 1:k, drop = FALSE],
    predicted_cov = variances(found$U.R, found$D.R),
    filtered = matrix(found$m, rows + 1)[-1, 1:k, drop = FALSE],
    filtered_cov = variances(found$U.C, found$D.C)[-1, , , drop = FALSE],
    expected = matrix(found$f, rows),
    dlm_ll = dlm::dlmLL(observed, model),
    known_exactly = any(deviations < 1e-6, na.rm = TRUE)
  )
  if (!is.null(wanted$stacked)) {
    after <- wanted$stacked + 1
    path$stacked <- matrix(found$m, rows + 1)[after, seq_len(model$random), drop = FALSE]
    sizes <- matrix(found$D.C, rows + 1)[after, , drop = FALSE]
    path$stacked_cov <- leading_covariances(found$U.C[after], sizes, model$random)
  }
  if (wanted$smooth) {
    # dlmSmooth inverts W, and floors a zero in it without regard to the state's size.
    if (!is_invertible(model$W)) {
      diag(found$mod$W) <- diag(model$W) + (floor * min(deviations))^2
    }
    back <- dlm::dlmSmooth(found)
    path$smoothed <- matrix(back$s, rows + 1)[-1, , drop = FALSE]
    path$smoothed_cov <- variances(back$U.S, back$D.S)[-1, , , drop = FALSE]
  }
  if (wanted$steps > 0) {
    ahead <- dlm::dlmForecast(found, nAhead = wanted$steps)
    path$ahead <- matrix(ahead$a, wanted$steps)
    path$ahead_cov <- time_first(lapply(ahead$R, as.matrix))
  }
  path
}

newest_first <- function(means) as.vector(t(means[rev(seq_len(nrow(means))), ]))

with_lags <- function(spec) {
  stacked_dlm(spec, newest_first(spec$prior_mean), rep(list(spec$prior_cov), nrow(spec$prior_mean)))
}

# One dlmFilter step per row, each from a prior with no covariance between the lags.
run_per_lag <- function(spec, observed, extra_a1) {
  k <- ncol(spec$state_cov)
  means <- newest_first(spec$prior_mean)
  covs <- rep(list(spec$prior_cov), nrow(spec$prior_mean))
  steps <- vector("list", nrow(observed))
  for (t in seq_along(steps)) {
    now <- spec
    for (name in c("coefs", "intercept", "state_cov", "design", "noise")) {
      now[[name]] <- array(at_row(spec[[name]], t), c(1, dim(spec[[name]])[-1]))
    }
    step <- run_dlm(stacked_dlm(now, means, covs), observed[t, , drop = FALSE], k, list(smooth = FALSE, steps = 0))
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
  path$known_exactly <- sum(path$known_exactly)
  path$dlm_ll <- sum(path$dlm_ll)
  path
}
