# R's side of a table filtered column by column, from the column as the user gave it.

# The column on the scale that is modelled, and the moments behind its default prior.
column_moments <- function(values, standardize) {
  if (standardize) values <- c(scale(values))
  seen <- values[!is.na(values)]
  list(values = values, mean = mean(seen), variance = stats::var(seen), changes = mean(diff(seen)^2))
}

smoothed_column <- function(spec, observed) with_errors(smooth(spec, observed), spec, observed)
