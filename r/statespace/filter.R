# Filtering, smoothing and forecasts through dlm.

# dlm puts an absolute floor under variances. It gets the model in units that give a
# shock this size, far above the floor.
SHOCK <- 2^20

filter_var <- function(spec, observed, recursion) filter_path(spec, observed, recursion)

# dlm has no diffuse start, so `diffuse` is always NULL here.
filter_states <- function(spec, observed, diffuse) filter_path(spec, observed)

smooth <- function(spec, observed, diffuse = NULL) filter_path(spec, observed, smooth = TRUE)

# dlmForecast takes no model that changes, so there the filter runs on over empty rows.
forecast_states <- function(spec, observed, steps, diffuse) {
  if (max(vapply(spec[c("coefs", "state_cov", "design", "noise")], nrow, 0)) == 1) {
    return(unname(filter_path(spec, observed, steps = steps)[c("ahead", "ahead_cov")]))
  }
  found <- filter_path(spec, rbind(observed, matrix(NA, steps, ncol(observed))))
  last <- nrow(observed) + seq_len(steps)
  list(found$predicted[last, , drop = FALSE], found$predicted_cov[last, , , drop = FALSE])
}

# What a result derives from a filter's path, for a design that does not change.
with_errors <- function(path, spec, observed) {
  P <- at_row(spec$design, 1)
  signal <- matrix(path$predicted_cov, nrow(observed)) %*% matrix(apply(P, 1, tcrossprod), ncol = nrow(P))
  path$z <- path$innovations / sqrt(sweep(signal, 2, diag(at_row(spec$noise, 1)), "+"))
  path$left <- observed - path$filtered %*% t(P)
  rmse <- function(errors) sqrt(colMeans(errors^2, na.rm = TRUE))
  c(path, list(rmse = cbind(rmse(path$innovations), rmse(path$left))))
}

# For the rows in `stacked`, it also gives the moments of the state with all its lags. The
# recursion "likelihood" is the exact one, and gives only `loglik`.
filter_path <- function(spec, observed, recursion = "exact", smooth = FALSE, steps = 0,
                        stacked = NULL) {
  basis <- state_basis(spec)
  least <- least_innovation_cov(spec)
  measured <- sqrt(diag(colMeans(least)))
  if (!all(unlist(by_row(list(least), function(t) is_invertible(at_row(least, t)))))) {
    stop(
      "dlm cannot filter a measurement that has neither noise nor a shock of its ",
      "own. Give a positive noise, or use the native engine"
    )
  }

  # dlm takes a state known exactly for an unknown one, unless nothing measures it.
  hidden <- nrow(spec$prior_mean) == 1 && is_invertible(colMeans(spec$state_cov))
  singular_prior <- !hidden && !is_invertible(spec$prior_cov)

  basis <- basis / SHOCK
  measured <- measured / SHOCK
  spec <- in_units(spec, basis, measured)
  observed <- in_units_of(observed, measured)
  run <- function(spec) {
    if (recursion == "likelihood") {
      list(dlm_ll = dlm::dlmLL(observed, with_lags(spec)))
    } else if (recursion == "exact") {
      run_dlm(with_lags(spec), observed, ncol(spec$state_cov), smooth, steps, stacked)
    } else {
      run_per_lag(spec, observed, extra_a1 = recursion == "as_published")
    }
  }
  path <- run_to_the_limit(run, spec, singular_prior)

  # dlmLL is negated, and leaves out log(2 pi) / 2 for each observed value.
  loglik <- -path$dlm_ll - sum(colSums(!is.na(observed)) * log(sqrt(2 * pi) * measured))
  if (recursion == "likelihood") {
    return(list(loglik = loglik))
  }
  states <- path[setdiff(names(path), c("expected", "dlm_ll"))]
  c(
    lapply(states, function(moments) {
      back <- diag(ncol(moments) / ncol(basis)) %x% basis
      moments <- along(moments, 2, back)
      if (is.matrix(moments)) moments else along(moments, 3, back)
    }),
    list(innovations = sweep(observed - path$expected, 2, measured, "*"), loglik = loglik)
  )
}

in_units_of <- function(observed, measured) {
  observed <- sweep(observed, 2, measured, "/")
  # dlm skips NA, but a NaN spreads to every later state.
  observed[is.nan(observed)] <- NA
  observed
}

# Little or no noise -------------------------------------------------------------------

# dlm multiplies by the inverse of the noise. With more than one lag it loses a digit
# for each factor of ten that the noise shrinks, and at zero it can lose them all. The
# filter is smooth in the noise, though. So where the noise is a tiny share of the
# innovations, dlm runs at five larger noises, and the polynomial through its five
# answers gives the one at the true noise (Richardson extrapolation). A singular prior
# is widened along with the noise.
run_to_the_limit <- function(run, spec, singular_prior) {
  least <- least_innovation_cov(spec)
  share <- min(unlist(by_row(list(least, spec$noise), function(t) {
    whiten <- backsolve(chol(at_row(least, t)), diag(ncol(least)))
    smallest_eigenvalue(t(whiten) %*% at_row(spec$noise, t) %*% whiten)
  })))
  step <- 5e-5
  if (share >= step && !singular_prior) {
    return(warn_if_diffuse(run(spec), spec, share))
  }
  noise <- spec$noise[pmin(seq_len(nrow(least)), nrow(spec$noise)), , , drop = FALSE]
  paths <- lapply(step * 1:5, function(more) {
    spec$noise <- noise + more * least
    diag(spec$prior_cov) <- diag(spec$prior_cov) + singular_prior * more * SHOCK^2
    run(spec)
  })
  path <- weighted_path(paths, c(5, -10, 10, -5, 1))
  rougher <- weighted_path(paths, c(4, -6, 4, -1, 0))
  doubt <- if (is.null(path$filtered)) 0 else max(abs(path$filtered - rougher$filtered)) / max(SHOCK, abs(path$filtered))
  if (is.finite(doubt) && doubt > 1e-7) {
    warning(
      "with so little noise or so exact a prior, dlm reaches only about ", floor(-log10(doubt)),
      " digits on this model. The native engine has no such limit"
    )
  }
  warn_if_diffuse(path, spec, step)
}

weighted_path <- function(paths, weights) {
  sapply(names(paths[[1]]), simplify = FALSE, function(name) {
    Reduce(`+`, Map(function(path, weight) weight * path[[name]], paths, weights))
  })
}

warn_if_diffuse <- function(path, spec, share) {
  P <- at_row(spec$design, 1)
  several <- length(spec$prior_mean) > 1 && !is.null(path$predicted_cov)
  if (several && max(P %*% at_row(path$predicted_cov, 1) %*% t(P)) / share > 1e8 * SHOCK^2) {
    warning(
      "the prior's variance exceeds the noise by more than 1e8, so dlm may keep ",
      "fewer than 8 digits. Give a smaller one, or use the native engine"
    )
  }
  path
}

# The recursions -----------------------------------------------------------------------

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
run_dlm <- function(model, observed, k, smooth = FALSE, steps = 0, stacked = NULL) {
  rows <- nrow(observed)
  found <- dlm::dlmFilter(observed, model)
  # The constant state, if there is one, has the last and only deviation that may be 0.
  deviations <- matrix(found$D.R, rows)[, seq_len(model$random), drop = FALSE]
  if (any(deviations < 1e-6, na.rm = TRUE)) {
    warning(
      "a combination of the states is known exactly, which dlm can get wrong. Use the ",
      "native engine"
    )
  }
  variances <- function(u, d) leading_covariances(u, matrix(d, length(u)), k)
  path <- list(
    predicted = matrix(found$a, rows)[, 1:k, drop = FALSE],
    predicted_cov = variances(found$U.R, found$D.R),
    filtered = matrix(found$m, rows + 1)[-1, 1:k, drop = FALSE],
    filtered_cov = variances(found$U.C, found$D.C)[-1, , , drop = FALSE],
    expected = matrix(found$f, rows),
    dlm_ll = dlm::dlmLL(observed, model)
  )
  if (!is.null(stacked)) {
    path$stacked <- matrix(found$m, rows + 1)[stacked + 1, seq_len(model$random), drop = FALSE]
    sizes <- matrix(found$D.C, rows + 1)[stacked + 1, , drop = FALSE]
    path$stacked_cov <- leading_covariances(found$U.C[stacked + 1], sizes, model$random)
  }
  if (smooth) {
    # dlmSmooth inverts W, and floors a zero in it without regard to the state's size.
    # This floor changes 1 part in 1e12, and leaves it the digits to work with.
    if (!is_invertible(model$W)) {
      diag(found$mod$W) <- diag(model$W) + (1e-6 * min(deviations))^2
    }
    back <- dlm::dlmSmooth(found)
    path$smoothed <- matrix(back$s, rows + 1)[-1, , drop = FALSE]
    path$smoothed_cov <- variances(back$U.S, back$D.S)[-1, , , drop = FALSE]
  }
  if (steps > 0) {
    ahead <- dlm::dlmForecast(found, nAhead = steps)
    path$ahead <- matrix(ahead$a, steps)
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
