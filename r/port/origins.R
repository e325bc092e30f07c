# Which recorded call gave an argument its value.

offer <- function(record) {
  for (name in record$site$place$target) state$variables[[name]] <- record
  state$offers <- c(list(record), state$offers)
  if (length(state$offers) > state$room) { # Those of a long loop make way.
    state$offers <- Filter(function(one) one$written || one$id > record$id - 100, state$offers)
    state$room <- length(state$offers) + 100
  }
}

# Of two equal results, the one that was assigned to this `variable` is meant. A dlm needs no
# origin, since its matrices are all that it is.
origin_of <- function(value, argument, variable = NULL) {
  if (!is_model(value) && argument != "vcov." || inherits(value, "dlm")) {
    return(NULL)
  }
  named <- if (is.symbol(variable)) state$variables[[as.character(variable)]]
  for (record in c(named, state$offers)) {
    if (identical(record$value, value)) return(record)
  }
  how <- how_to_rebuild(value)
  if (!is.null(how)) {
    record <- new_record(how[[1]], Filter(Negate(is.null), how[-1]), value, listed = FALSE)
    offer(record)
    record
  }
}

# A model that was read from a file, altered, or made deep in a loop, still holds its inputs.
how_to_rebuild <- function(x) {
  if (inherits(x, "varest") && !is.null(x$restrictions)) {
    list("restrict", x = replace(x, "restrictions", list(NULL)), method = "manual", resmat = x$restrictions)
  } else if (inherits(x, "varest")) {
    others <- as.matrix(x$datamat[-seq_len(x$K * (x$p + 1) + (x$type != "none") + (x$type == "both"))])
    seasons <- sum(grepl("^sd[0-9]+$", colnames(others)))
    exog <- others[c(rep(1, x$p), seq_len(nrow(others))), seq_len(ncol(others)) > seasons, drop = FALSE]
    rownames(exog) <- NULL
    list("VAR", y = x$y, p = x$p, type = x$type, season = if (seasons) seasons + 1, exogen = if (ncol(exog)) exog)
  } else if (inherits(x, "ca.jo") && is.na(x@bp)) {
    type <- if (startsWith(x@type, "trace")) "trace" else "eigen"
    list("ca.jo", x = x@x, type = type, ecdet = x@ecdet, K = x@lag, spec = x@spec, season = x@season, dumvar = x@dumvar)
  } else if (inherits(x, "vec2var")) {
    list("vec2var", z = x$vecm, r = x$r)
  } else if (inherits(x, "dlmFiltered") && !is.null(x$y)) {
    list("dlmFilter", y = x$y, mod = x$mod)
  }
}
