# Logs and differences. A `transform` has the fields of Transform in core/transforms.py.

undifferenced <- function(values, transform) if (transform$log) log(values) else values

transform_series <- function(values, transform) {
  values <- undifferenced(values, transform)
  if (transform$diff > 0) diff(values, differences = transform$diff) else values
}

# A level is its difference plus these weights, a row for each series, on the levels before.
level_weights <- function(transform, k) {
  back <- seq_len(max(1, transform$diff))
  outer(rep_len(transform$diff, k), back, function(d, j) -(-1)^j * choose(d, j))
}
