# R's side of a report's backtest. `data` is as in inputs.R.
#
# An origin is the number of rows seen. Each method gives, for each origin, the point and
# the bounds as (steps, k). Exogenous series stay at their value at the origin.

backtest <- function(data, initial, steps, level, sigma, noise, drift, learn, per_year) {
  origins <- initial:(data$complete - 1)
  model <- model_of(data, initial, sigma, noise)
  levels <- undifferenced(data$values, data$transform)
  lost <- initial - nrow(spec_of(data, initial)$values)
  terms <- deterministic_rows(data$terms, data$complete - lost + steps)
  held <- function(origin, count) data$exog[rep(origin, count), , drop = FALSE]
  bounds <- function(point, deviation) normal_path(point, deviation, level, data$transform$log)
  from_belief <- function(belief, origin) {
    known <- cbind(terms[origin - lost + 1:steps, , drop = FALSE], held(origin, steps))
    do.call(bounds, levels_ahead(belief, model, known))
  }
  by_vars <- function(origin, count) {
    request <- list(
      exog = held(origin, count), levels = level, transform = data$transform,
      history = data$values[1:origin, ]
    )
    forecast(spec_of(data, origin), request)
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
  methods$refit <- lapply(origins, by_vars, steps)
  once <- by_vars(initial, length(origins) + steps)
  methods$never_updated <- lapply(origins, function(origin) {
    lapply(once, function(x) matrix(x, ncol = model$k)[origin - initial + 1:steps, ])
  })
  changes <- rep_len(data$transform$diff, model$k) > 0 | !is.null(data$relations)
  season <- c(data$terms$season, if (is_seasonal(levels[1:initial, ], per_year)) per_year)[1]
  methods <- c(methods, lapply(benchmarks(initial, steps, changes, season), function(method) {
    lapply(origins, function(origin) do.call(bounds, method(levels[1:origin, ])))
  }))

  # From here on, arrays are (method, origin, step, series).
  paths <- sapply(c("mean", "lower", "upper"), simplify = FALSE, function(part) {
    time_first(lapply(methods, function(found) {
      time_first(lapply(found, function(one) matrix(one[[part]], steps)))
    }))
  })
  padded <- rbind(data$values[1:data$complete, ], matrix(NA, steps, model$k))
  actual <- time_first(lapply(origins, function(origin) padded[origin + 1:steps, , drop = FALSE]))
  rivals <- seq_along(methods) > match("never_updated", names(methods))
  c(paths, accuracy(paths, time_first(rep(list(actual), length(methods))), level, data$transform$log, rivals))
}

# Scores as (method, series, step). The last method is the benchmark.
accuracy <- function(paths, actual, level, log, rivals) {
  errors <- paths$mean - actual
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
    means <- matrix(apply(base::log(score), c(1, 3), mean), count[1])
    exp(sweep(means, 2, apply(means[rivals, , drop = FALSE], 2, min)))
  })
  list(
    interval_score = scores$interval_score, crps = scores$crps, to_best = aperm(time_first(to_best), c(2, 1, 3)),
    rmse = rmse, mae = average(abs(errors)), coverage = average(inside),
    dm_statistic = array(tests[1, ], dim(rmse)), dm_pvalue = array(tests[2, ], dim(rmse)),
    ratios = ratios, relative_rmse = exp(apply(base::log(ratios), c(1, 3), mean)),
    overall_coverage = apply(inside, 1, sum) / apply(!is.na(actual), 1, sum)
  )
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
  moments <- c(stats::acf(loss, horizon - 1, "covariance", plot = FALSE)$acf)
  variance <- moments[1] + 2 * sum(moments[-1])
  if (variance <= 0) variance <- moments[1] + 2 * sum(moments[-1] * (1 - 1:(horizon - 1) / horizon))
  value <- mean(loss) * sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / variance)
  c(value, 2 * stats::pt(-abs(value), n - 1))
}
