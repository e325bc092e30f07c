# Random draws as R's own functions make them, without a trace in the user's generator.

# Return what `draw` gives, and then the generator's state. `state` is a seed, or what the last
# call gave.
seeded <- function(draw, state) {
  users <- get0(".Random.seed", globalenv(), inherits = FALSE)
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
    if (!is.null(users)) assign(".Random.seed", users, globalenv())
  })
  set.seed(state[1], "Mersenne-Twister", "Inversion", "Rejection")
  if (length(state) > 1) assign(".Random.seed", as.integer(state), globalenv())
  c(draw(), list(get(".Random.seed", globalenv())))
}

# Each row is one run.
drawn <- function(draw, rows, runs, state) {
  seeded(function() list(matrix(draw(rows * runs), runs, byrow = TRUE)), state)
}

resampled_rows <- function(rows, runs, state) {
  drawn(function(count) sample.int(rows, count, replace = TRUE) - 1, rows, runs, state)
}

normal_draws <- function(rows, runs, state) drawn(stats::rnorm, rows, runs, state)
