# R's side of a report's backtest. `data` is as in inputs.R.
#
# An origin is the number of rows seen. Each method gives, for each origin, its forecast as
# matrices of (steps, k). Exogenous series stay at their value at the origin.

backtest <- function(data, initial, steps, level, sigma, noise, drift, learn, per_year) {
  origins <- initial:(data$complete - 1)
  model <- model_of(data, initial, sigma, noise)
  levels <- undifferenced(data$values, data$transform)
  lost <- initial - nrow(spec_of(data, initial)$values)
  terms <- deterministic_rows(data$terms, data$complete - lost + steps)
  held <- function(origin, count) data$exog[rep(origin, count), , drop = FALSE]
  # Methods give the expected levels and their deviations. predict() gives the bounds too.
  from_belief <- function(belief, origin, own = model) {
    known <- cbind(terms[origin - lost + 1:steps, , drop = FALSE], held(origin, steps))
    levels_ahead(belief, own, known)
  }
  by_vars <- function(origin, count) {
    request <- list(
      exog = held(origin, count), levels = level, transform = data$transform,
      history = data$values[1:origin, ]
    )
    lapply(forecast(spec_of(data, origin), request), matrix, count)
  }

  beliefs <- beliefs_after(model, data, origins)
  methods <- list(state = Map(from_belief, beliefs, origins))
  if (learn) {
    belief <- start_learning(beliefs[[1]], model, drift)
    methods$joint <- lapply(origins, function(origin) {
      if (origin > initial) {
        moved <- predicted_belief(belief, model, c(terms[origin - lost, ], data$exog[origin, ]))
        belief <<- updated_belief(moved, model, levels[origin, ])
      }
      from_belief(belief, origin)
    })
  }
  if (is.null(data$relations)) {
    methods$refit <- refitted(model, data, origins, terms, from_belief)
  } else {
    methods$refit <- lapply(origins, by_vars, steps)
  }
  once <- by_vars(initial, length(origins) + steps)
  methods$never_updated <- lapply(origins, function(origin) {
    lapply(once, function(x) x[origin - initial + 1:steps, , drop = FALSE])
  })
  changes <- rep_len(data$transform$diff, model$k) > 0 | !is.null(data$relations)
  season <- c(data$terms$season, if (is_seasonal(levels[1:initial, ], per_year)) per_year)[1]
  methods <- c(methods, lapply(benchmarks(initial, steps, changes, season), function(method) {
    lapply(origins, function(origin) method(levels[1:origin, ]))
  }))

  # From here on, arrays are (origin, step, series), and then have the methods in front.
  methods <- lapply(methods, function(found) {
    parts <- lapply(seq_along(found[[1]]), function(part) time_first(lapply(found, `[[`, part)))
    if (length(parts) == 2) parts <- normal_path(parts[[1]], parts[[2]], level, data$transform$log)
    lapply(parts, array, c(length(origins), steps, model$k))
  })
  if (is.null(data$relations)) { # vars itself answers for the last origin.
    last <- by_vars(max(origins), steps)
    for (part in 1:3) methods$refit[[part]][length(origins), , ] <- last[[part]]
  }
  paths <- lapply(c(mean = 1, lower = 2, upper = 3), function(part) time_first(lapply(methods, `[[`, part)))
  padded <- rbind(data$values[1:data$complete, ], matrix(NA, steps, model$k))
  actual <- time_first(lapply(origins, function(origin) padded[origin + 1:steps, , drop = FALSE]))
  rivals <- seq_along(methods) > match("never_updated", names(methods))
  sizes <- apply(abs(padded), 2, max, na.rm = TRUE)
  c(paths, accuracy(paths, time_first(rep(list(actual), length(methods))), sizes, level, data$transform$log, rivals))
}

# Least squares afresh at each origin, by the QR decomposition that vars::VAR reaches through
# lm(). Building formulas and data frames each time would take ten times as long.
refitted <- function(model, data, origins, terms, ahead) {
  spec <- spec_of(data, max(origins))
  table <- stats::embed(spec$values, model$p + 1)
  rows <- model$p + seq_len(nrow(table))
  regressors <- cbind(table[, -seq_len(model$k)], terms[rows, , drop = FALSE], spec$exog[rows, , drop = FALSE])
  model$noise[] <- 0
  Map(beliefs_after(model, data, origins), origins, f = function(belief, origin) {
    seen <- seq_len(nrow(table) - max(origins) + origin)
    fit <- stats::.lm.fit(regressors[seen, , drop = FALSE], table[seen, seq_len(model$k)], tol = 0)
    model$params <- t(fit$coefficients)
    belief$shocks <- triangle(fit$residuals) / sqrt(length(seen) - ncol(regressors))
    ahead(belief, origin, model)
  })
}

# Scores as (method, series, step). The last method is the benchmark.
accuracy <- function(paths, actual, sizes, level, log, rivals) {
  errors <- paths$mean - actual
  errors[which(abs(errors) < 1e-12 * sizes[slice.index(errors, 4)])] <- 0 # That is rounding.
  count <- dim(errors)
  average <- function(x) {
    apply(replace(x, is.na(actual), 0), c(1, 4, 3), sum) / apply(!is.na(actual), c(1, 4, 3), sum)
  }
  inside <- paths$lower <= actual & actual <= paths$upper
  inside[is.na(inside)] <- FALSE
  rmse <- sqrt(average(errors^2))
  cells <- expand.grid(method = 1:count[1], series = 1:count[4], step = 1:count[3])
  tests <- mapply(function(method, series, step) {
    made <- seq_len(count[2] + 1 - step)
    diebold_mariano(errors[method, made, step, series], errors[count[1], made, step, series], step)
  }, cells$method, cells$series, cells$step)
  ratios <- rmse / rmse[rep(count[1], count[1]), , , drop = FALSE]
  missed <- pmax(paths$lower - actual, actual - paths$upper, 0)
  scores <- list(
    rmse = rmse, interval_score = average(paths$upper - paths$lower + 2 * missed / (1 - level)),
    crps = average(crps(paths, actual, level, log))
  )
  to_best <- lapply(scores, function(score) {
    means <- mean_logs(score)
    exp(sweep(means, 2, apply(means[rivals, , drop = FALSE], 2, min)))
  })
  list(
    interval_score = scores$interval_score, crps = scores$crps, to_best = aperm(time_first(to_best), c(2, 1, 3)),
    rmse = rmse, mae = average(abs(errors)), coverage = average(inside),
    dm_statistic = array(tests[1, ], dim(rmse)), dm_pvalue = array(tests[2, ], dim(rmse)),
    ratios = ratios, relative_rmse = exp(sweep(mean_logs(rmse), 2, mean_logs(rmse)[count[1], ])),
    overall_coverage = apply(inside, 1, sum) / apply(!is.na(actual), 1, sum)
  )
}

# The mean log of a score, as (method, step), over the series that no method forecasts exactly.
mean_logs <- function(score) {
  by_step <- apply(score, 3, function(own) {
    rowMeans(base::log(own[, colSums(own == 0, na.rm = TRUE) == 0, drop = FALSE]))
  })
  matrix(by_step, dim(score)[1])
}

# Gneiting and Raftery (2007) for the normal, and Baran and Lerch (2015) for the log-normal.
crps <- function(paths, actual, level, log) {
  own <- lapply(c(paths, list(actual = actual)), on_series, f = base::log, which = log)
  size <- (own$upper - own$mean) / stats::qnorm((1 + level) / 2)
  z <- (own$actual - own$mean) / size
  P <- stats::pnorm
  normal <- size * (z * (2 * P(z) - 1) + 2 * stats::dnorm(z) - 1 / sqrt(pi))
  skewed <- actual * (2 * P(z) - 1) - 2 * exp(own$mean + size^2 / 2) * (P(z - size) - P(-size / sqrt(2)))
  ifelse(array(rep_len(log, dim(z)[4])[slice.index(z, 4)], dim(z)), skewed, normal)
}

# With the correction of Harvey, Leybourne and Newbold (1997). NA where there is no test.
diebold_mariano <- function(first, second, horizon) {
  n <- length(first)
  size <- max(abs(c(first, second)))
  loss <- (first / size)^2 - (second / size)^2
  if (n <= 2 * horizon || anyNA(loss) || max(abs(loss - mean(loss))) < 1e-9) {
    return(c(NA, NA))
  }
  centred <- loss - mean(loss)
  moments <- vapply(1:horizon, function(from) sum(centred[from:n] * centred[1:(n + 1 - from)]), 0) / n
  variance <- moments[1] + 2 * sum(moments[-1])
  if (variance <= 0) variance <- moments[1] + 2 * sum(moments[-1] * (1 - 1:(horizon - 1) / horizon))
  value <- mean(loss) * sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / variance)
  c(value, 2 * stats::pt(-abs(value), n - 1))
}
