# The script's own call once more, without a known trap. If R then gives Python's numbers, that
# is evidence about this very call that R was the one that was off.

repeat_with_care <- function(name, arguments) {
  if (name == "causality" && is.null(arguments$vcov.) && !isTRUE(arguments$boot)) {
    under_plain_names(arguments$x, arguments$cause)
  } else if (name == "ca.jo") {
    on_separated_series(arguments)
  }
}

# vars finds its columns by patterns, so a name that holds another misleads it.
under_plain_names <- function(fit, cause) {
  names <- colnames(fit$y)
  holds <- function(name) any(vapply(c("const", "trend"), grepl, NA, name)) || sum(endsWith(name, names)) > 1
  traps <- Filter(holds, names)
  if (!length(traps) || !is.null(fit$restrictions)) {
    return(NULL)
  }
  inputs <- how_to_rebuild(fit)[-1]
  plain <- sprintf("v%03d_", seq_along(names))
  colnames(inputs$y) <- plain
  value <- vars::causality(do.call(vars::VAR, inputs), if (length(cause)) plain[match(cause, names)])
  how <- sprintf("under plain names. vars finds its columns by patterns, which the name '%s' misleads", traps[1])
  list(value = value, how = how)
}

# Johansen's eigenvalues and statistics are the same for any independent combinations of the
# series, whatever their means. Those with uncorrelated changes cost urca the fewest digits.
on_separated_series <- function(arguments) {
  x <- stats::na.omit(as.matrix(arguments$x))
  arguments$x <- scale(x, scale = FALSE) %*% solve(qr.R(qr(diff(x), tol = 0)))
  colnames(arguments$x) <- colnames(x)
  found <- do.call(urca::ca.jo, arguments)
  value <- structure(list(teststat = found@teststat, lambda = found@lambda), class = "ca.jo")
  list(value = value, how = "on centred and uncorrelated combinations of the series, which have the same statistics. In their own units, urca loses digits")
}
