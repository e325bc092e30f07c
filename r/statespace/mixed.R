# dlmFilter on a mixed-frequency model, whose matrices are given.
#
# The state moves by `transition`. Its first entries also get each row's `inputs`, and shocks of
# `impact` times the row's `volatility`. It is zero before the first row. The answer has the mean
# and the deviation of each row of `weights` times the state, as filtered in the row `read_at`.
filter_mixed <- function(transition, impact, inputs, volatility, design, observed, read_at,
                         weights) {
  states <- nrow(transition)
  shocked <- seq_len(nrow(impact))

  # dlm has no intercepts, so it filters the distance from the path that they alone would give.
  path <- matrix(0, nrow(observed), states)
  state <- numeric(states)
  for (row in seq_len(nrow(observed))) {
    state <- drop(transition %*% state)
    state[shocked] <- state[shocked] + inputs[row, ]
    path[row, ] <- state
  }

  # dlm divides by a measurement's variance, and takes a state with none for an unknown one. So
  # both get a little: less would lose digits, and more would change the answer.
  noise <- 1e-8 / colSums(solve(impact)^2)
  changing <- matrix(0, states, states)
  changing[shocked, shocked] <- seq_along(impact)
  model <- list(
    m0 = numeric(states), C0 = diag(1e-12, states),
    FF = design, V = diag(noise, nrow(design)),
    GG = transition, W = matrix(0, states, states),
    JW = changing, X = outer(as.vector(volatility)^2, as.vector(tcrossprod(impact)))
  )
  observed[is.nan(observed)] <- NA
  found <- dlm::dlmFilter(observed - path %*% t(design), model, simplify = TRUE)

  # dlm's results begin with the prior, so each row stands one place later.
  moments <- sapply(seq_along(read_at), function(period) {
    row <- read_at[period]
    loadings <- drop(weights[period, ] %*% found$U.C[[row + 1]]) * found$D.C[row + 1, ]
    c(sum(weights[period, ] * (path[row, ] + found$m[row + 1, ])), sqrt(sum(loadings^2)))
  })
  list(mean = moments[1, ], deviation = moments[2, ])
}
