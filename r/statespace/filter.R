# Filtering, smoothing and forecasts: by dlm (dlm.R) wherever it keeps its digits, and otherwise
# by QR decompositions (square_root.R).

NO_UNCERTAINTY <- paste(
  "dlm cannot filter a measurement that has neither noise nor a shock of its own.",
  "Give a positive noise, or use the native engine"
)

filter_var <- function(spec, observed, recursion) filter_path(spec, observed, recursion)

# dlm has no diffuse start, so `diffuse` is always NULL here.
filter_states <- function(spec, observed, diffuse) filter_path(spec, observed)

smooth <- function(spec, observed, diffuse = NULL) filter_path(spec, observed, smooth = TRUE)

# dlmForecast takes no model that changes, so there the filter runs on over empty rows.
forecast_states <- function(spec, observed, steps, diffuse) {
  if (!is_changing(spec)) {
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

# The filter's moments and, if they are asked for, the smoother's, a forecast of `steps` rows,
# and for the rows in `stacked` those of the state with all its lags.
#
# Both recursions run. That they differ does not show which is wrong. So dlm's answer is set
# aside only if dlm also fails to repeat it in other units, or meets a state that is known exactly.
filter_path <- function(spec, observed, recursion = "exact", smooth = FALSE, steps = 0,
                        stacked = NULL) {
  measured <- innovation_sizes(spec)
  wanted <- list(smooth = smooth, steps = steps, stacked = stacked)
  by_dlm <- function(stretch) {
    unless_svd_fails(dlm_path(spec, observed, recursion, wanted, measured, stretch))
  }
  first <- by_dlm(1)
  if (!is.null(first) && is_long_and_sound(spec, observed, recursion, smooth, measured)) {
    return(first)
  }
  by_qr <- square_root_path(spec, observed, recursion, wanted, measured)
  if (steps > 0) by_qr <- c(by_qr, square_root_forecast(spec, observed, steps, measured))
  gap <- largest_gap(first, by_qr)
  if (gap < 1e-11) {
    return(first)
  }
  if (gap < 1e-8) { # dlm confirms the digits that a check compares.
    return(by_qr)
  }
  if (gap == Inf) {
    evidence <- "it overflows, or its singular value decomposition fails"
  } else if (attr(first, "known_exactly")) {
    evidence <- "it takes a state that is known exactly for an unknown one"
  } else {
    for (stretch in c(0.7, 0.3, 0.1)) { # One change of units may repeat the error by chance.
      unsteadiness <- largest_gap(by_dlm(stretch), first)
      if (unsteadiness >= gap / 100) break
    }
    if (unsteadiness < gap / 100) {
      return(first)
    }
    evidence <- sprintf("its answer moves by %.0e when only the units change", unsteadiness)
  }
  warning(
    "dlm keeps fewer than 8 digits on this model: ", evidence, ". R computed the same ",
    "filter by QR decompositions instead, which keep them"
  )
  by_qr
}

# The QR decompositions are slow. A model that does not change is hardest for dlm in its first
# rows or in its steady state, so on a long sample without gaps those rows can answer for all.
is_long_and_sound <- function(spec, observed, recursion, smooth, measured) {
  if (nrow(observed) <= 1500 || anyNA(observed) || is_changing(spec)) {
    return(FALSE)
  }
  spec$intercept <- utils::head(spec$intercept, 500)
  given <- list(spec, utils::head(observed, 500), recursion, list(smooth = smooth, steps = 0), measured)
  by_dlm <- unless_svd_fails(do.call(dlm_path, given))
  largest_gap(by_dlm, do.call(square_root_path, given)) < 1e-10
}

is_changing <- function(spec) max(vapply(spec[c("coefs", "state_cov", "design", "noise")], nrow, 0)) > 1

# The deviation of each innovation if the last state were known exactly.
innovation_sizes <- function(spec) {
  least <- least_innovation_cov(spec)
  regular <- by_row(list(least), function(t) is_invertible(at_row(least, t)))
  if (!all(unlist(regular))) stop(NO_UNCERTAINTY)
  sqrt(diag(colMeans(least)))
}

# `value`, or NULL if LAPACK's SVD does not converge inside dlm, as it now and then does not.
unless_svd_fails <- function(value) {
  tryCatch(value, error = function(condition) {
    if (!grepl("dgesdd", conditionMessage(condition))) stop(condition)
  })
}

square_root_forecast <- function(spec, observed, steps, measured) {
  longer <- rbind(observed, matrix(NA, steps, ncol(observed)))
  found <- square_root_path(spec, longer, "exact", list(smooth = FALSE), measured)
  last <- nrow(observed) + seq_len(steps)
  list(ahead = found$predicted[last, , drop = FALSE], ahead_cov = found$predicted_cov[last, , , drop = FALSE])
}

# The largest difference between two paths, on the scales of the cross-check: a mean goes by its
# series' largest, and a covariance by the deviations that were predicted.
largest_gap <- function(path, reference) {
  if (is.null(path)) {
    return(Inf)
  }
  gaps <- vapply(names(reference), FUN.VALUE = 0, function(name) {
    values <- reference[[name]]
    if (name == "loglik") {
      scale <- max(abs(values), length(reference$innovations))
    } else if (is.matrix(values)) {
      scale <- rep(apply(abs(values), 2, max, 0, na.rm = TRUE), each = nrow(values))
    } else if (name == "stacked_cov") {
      scale <- max(values, reference$predicted_cov)
    } else {
      scale <- deviation_products(if (name == "ahead_cov") values else reference$predicted_cov)
    }
    relative <- abs(path[[name]] - values) / scale
    compared <- is.finite(values) & scale > 0
    max(0, replace(relative, is.na(relative), Inf)[which(compared)])
  })
  max(gaps)
}

# For covariances with time first, the product of the two deviations behind each entry.
deviation_products <- function(covariances) {
  k <- ncol(covariances)
  variances <- matrix(covariances, nrow(covariances))[, seq(1, k^2, by = k + 1), drop = FALSE]
  deviations <- sqrt(pmax(variances, 0))
  c(deviations[, rep(1:k, k)] * deviations[, rep(1:k, each = k)])
}
