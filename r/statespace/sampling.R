# Draws of states and variances through dlm, on the model as it stands.

# Every state and measurement is divided by `size`: a power of two well below the data's
# changes, which keeps variances above dlm's floor.
sampling_model <- function(spec, observed) {
  changes <- apply(observed, 2, function(x) stats::mad(diff(x[!is.na(x)]), 0))
  size <- 2^round(log2(min(changes[changes > 0], max(abs(observed), na.rm = TRUE)))) / 2^10
  for (name in c("state_cov", "noise", "prior_cov")) spec[[name]] <- spec[[name]] / size^2
  spec$prior_mean <- spec$prior_mean / size
  model <- with_lags(spec)
  model$random <- NULL
  # dlmBSample inverts W, and overflows on a zero in it. This is 1e-12 of the changes' variance.
  if (!is_invertible(model$W)) diag(model$W) <- diag(model$W) + 1e-6
  list(y = in_units_of(observed, rep(size, ncol(observed))), model = model, size = size)
}

# dlm's draws begin with the prior's state.
as_paths <- function(draws, size) {
  time_first(lapply(draws, function(path) as.matrix(path)[-1, , drop = FALSE] * size))
}

sample_states <- function(spec, observed, runs, state, diffuse) {
  own <- sampling_model(spec, observed)
  filtered <- dlm::dlmFilter(own$y, own$model)
  seeded(function() list(as_paths(replicate(runs, dlm::dlmBSample(filtered), FALSE), own$size)), state)
}

# The noise's prior is the last.
gibbs <- function(spec, observed, priors, runs, state, diffuse) {
  own <- sampling_model(spec, observed)
  last <- length(priors$shapes)
  rates <- priors$rates / own$size^2
  seeded(state = state, function() {
    found <- dlm::dlmGibbsDIG(
      c(own$y), own$model,
      shape.y = priors$shapes[last], rate.y = rates[last], shape.theta = priors$shapes[-last],
      rate.theta = rates[-last], n.sample = runs, ind = unlist(priors$places[-last]) + 1,
      progressBar = FALSE
    )
    paths <- lapply(seq_len(runs), function(run) found$theta[, , run])
    list(cbind(found$dW, found$dV) * own$size^2, as_paths(paths, own$size))
  })
}
