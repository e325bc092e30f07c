# R's side of what a report's filters show. `data` is as in inputs.R.

updated_var <- function(data, sigma, noise, recursion) {
  model <- model_of(data, data$complete, sigma, noise)
  ragged <- seq_len(nrow(data$values))[-seq_len(data$complete)]
  spec <- spec_of(data, if (anyNA(data$exog[ragged, ])) data$complete else nrow(data$values))
  filter <- updated_spec(model, spec)
  observed <- observed_rows(spec)
  with_errors(filter_path(filter, observed, recursion), filter, observed)
}

refit <- function(data) model_of(data, data$complete)[c("params", "sigma")]

# Start from least squares on the `early` rows, and learn from each complete row after them.
learning <- function(data, early, sigma, noise, drift, by_dlm) {
  if (is.null(sigma)) sigma <- model_of(data, data$complete)$sigma
  model <- model_of(data, early, sigma, noise)
  spec <- spec_of(data, data$complete)
  later <- (early + 1):data$complete
  rows <- later - data$complete + nrow(spec$values)
  known <- known_rows(spec)[rows, , drop = FALSE]
  root <- if (by_dlm) coefficient_root(model)
  # dlm factors the steps' covariance in units of the prior, and loses its condition in digits.
  if (by_dlm && (drift == 0 || kappa(root, exact = TRUE) < 1e3)) {
    targets <- spec$values[rows, , drop = FALSE]
    past <- stats::embed(spec$values, model$p + 1)[rows - model$p, -seq_len(model$k), drop = FALSE]
    found <- unless_svd_fails(
      learn_coefficients(cbind(past, known), targets, sigma, model$params, root, sqrt(drift))
    )
    if (!is.null(found)) {
      return(c(found, list(filtered = targets, sigma = sigma)))
    }
  }
  levels <- undifferenced(data$values, data$transform)
  belief <- start_learning(beliefs_after(model, data, early)[[1]], model, drift)
  learned <- seq_len(belief$learned)
  path <- std <- matrix(0, length(later), belief$learned)
  filtered <- matrix(0, length(later), model$k)
  loglik <- 0
  for (i in seq_along(later)) {
    belief <- updated_belief(predicted_belief(belief, model, known[i, ]), model, levels[later[i], ])
    path[i, ] <- belief$mean[learned]
    std[i, ] <- deviations_of(belief, learned)
    filtered[i, ] <- belief$mean[belief$learned + seq_len(model$k)]
    loglik <- loglik + belief$loglik
  }
  list(
    params = by_equation(path, model$k), std = by_equation(std, model$k),
    loglik = loglik, filtered = filtered, sigma = sigma
  )
}

# Each missing cell after the complete rows, row by row, given all that has been reported.
nowcast <- function(data, sigma, noise, level) {
  model <- model_of(data, data$complete, sigma, noise)
  ragged <- (data$complete + 1):nrow(data$values)
  known <- known_rows(spec_of(data, max(ragged)))
  known <- known[ragged - max(ragged) + nrow(known), , drop = FALSE]
  levels <- undifferenced(data$values, data$transform)[ragged, , drop = FALSE]
  belief <- beliefs_after(model, data, data$complete)[[1]]
  for (i in seq_along(ragged)) {
    belief <- predicted_belief(belief, model, known[i, ], remember = TRUE)
    belief <- updated_belief(belief, model, levels[i, ])
  }
  cells <- c(outer(newest_level(belief, model), model$k * (length(ragged) - seq_along(ragged)), "+"))
  by_time <- function(x) matrix(x, ncol = model$k, byrow = TRUE)
  found <- normal_path(
    by_time(belief$mean[cells]), by_time(deviations_of(belief, cells)), level, data$transform$log
  )
  lapply(found, function(x) t(matrix(x, ncol = model$k))[is.na(t(levels))])
}
