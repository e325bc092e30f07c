# Which recorded call gave an argument its value.

# Parts of a result that later calls take.
PARTS <- list(dlmFilter = c("m", "U.C", "U.R"), dlmSmooth = c("s", "U.S"))
# Functions that take such parts, or another result that has no class.
TAKE_PARTS <- c("dropFirst", "dlmSvd2var", "causality")

offer <- function(record) {
  parts <- c(list(record$value), lapply(PARTS[[record$name]], function(name) record$value[[name]]))
  names(parts) <- c("", PARTS[[record$name]])
  if (!is.null(record$build)) parts$model <- record$build$last
  offers <- Map(function(value, part) list(record = record, value = value, part = part), parts, names(parts))
  for (name in record$site$place$target) state$variables[[name]] <- record
  state$offers <- c(unname(offers), state$offers)
  if (length(state$offers) > state$room) { # Those of a long loop make way.
    state$offers <- Filter(function(one) one$record$written || one$record$id > record$id - 100, state$offers)
    state$room <- length(state$offers) + 100
  }
}

# Of two equal results, the one that was assigned to this `variable` is meant.
origin_of <- function(value, name, rebuild = TRUE, variable = NULL) {
  if (!is_model(value) && !(name %in% TAKE_PARTS && length(value) > 1)) {
    return(NULL)
  }
  named <- if (is.symbol(variable)) state$variables[[as.character(variable)]]
  if (identical(named$value, value)) {
    return(list(record = named, part = ""))
  }
  for (one in state$offers) {
    if (identical(one$value, value)) return(one)
  }
  how <- if (rebuild) how_to_rebuild(value)
  if (!is.null(how)) {
    record <- new_record(how[[1]], how[-1], value, listed = FALSE)
    offer(record)
    list(record = record, part = "")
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
    list("ca.jo", x = x@x, type = x@type, ecdet = x@ecdet, K = x@lag, spec = x@spec, season = x@season, dumvar = x@dumvar)
  } else if (inherits(x, "vec2var")) {
    list("vec2var", z = x$vecm, r = x$r)
  } else if (inherits(x, "dlmFiltered") && !is.null(x$y)) {
    list("dlmFilter", y = x$y, mod = x$mod)
  }
}
