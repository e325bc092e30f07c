# Random draws as R's own functions make them, without a trace in the user's generator.

# `state` is a seed, or what the last call gave. Each row of the result is one run.
drawn <- function(draw, rows, runs, state) {
  users <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
    if (!is.null(users)) assign(".Random.seed", users, globalenv())
  })
  set.seed(state[1], "Mersenne-Twister", "Inversion", "Rejection")
  if (length(state) > 1) assign(".Random.seed", as.integer(state), globalenv())
  list(matrix(draw(rows * runs), runs, byrow = TRUE), get(".Random.seed", globalenv()))
}

resampled_rows <- function(rows, runs, state) {
  drawn(function(count) sample.int(rows, count, replace = TRUE) - 1, rows, runs, state)
}

normal_draws <- function(rows, runs, state) drawn(stats::rnorm, rows, runs, state)
