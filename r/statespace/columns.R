# R's side of a table filtered column by column, from the column as the user gave it.

# The column on the scale that is modelled, and the moments behind its default prior.
column_moments <- function(values, standardize, log) {
  if (log) values <- base::log(values)
  if (standardize) values <- c(scale(values))
  seen <- values[!is.na(values)]
  list(values = values, mean = mean(seen), variance = stats::var(seen), changes = mean(diff(seen)^2))
}

# `season` is the number of the seasonal state, if there is one.
smoothed_column <- function(spec, observed, season, log) {
  found <- with_errors(smooth(spec, observed), spec, observed)
  found$components <- found$smoothed[, c(1, season + 1), drop = FALSE]
  if (!is.null(season)) {
    found$adjusted <- on_series(exp, observed - found$smoothed[, season + 1], log)
  }
  found
}
