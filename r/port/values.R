# R's values as lines of JSON, which workflow/port/values.py reads.

# Parts of a result that repeat its input, or that serve only its own methods.
BULK <- c(
  "call", "terms", "formula", "datamat", "endog", "var", "vecm", "mod", "x", "y", "z", "yd",
  "Z0", "Z1", "ZK", "R0", "RK", "class", "theta", "newStates", "newObs"
)

json <- function(x) {
  if (is.null(x)) {
    return("null")
  }
  items <- if (is.list(x)) {
    vapply(x, json, "")
  } else if (is.character(x)) {
    json_text(x)
  } else {
    sub("Inf", "Infinity", sub("^NA$", "NaN", sprintf("%.17g", as.double(x))))
  }
  if (is.list(x) && !is.null(names(x))) {
    paste0("{", paste0(json_text(names(x)), ":", items, collapse = ","), "}")
  } else {
    paste0("[", paste(items, collapse = ","), "]")
  }
}

# Text goes as its bytes in hexadecimal, which no locale or stray character can spoil.
json_text <- function(text) {
  text <- ifelse(Encoding(text) == "latin1", enc2utf8(text), text)
  vapply(text, function(one) paste0('"', paste(charToRaw(paste0(one)), collapse = ""), '"'), "")
}

# Entries are numbered, so that one that a full disk has lost is missed.
write_entry <- function(entry) {
  state$entries <- state$entries + 1
  cat(json(c(entry, list(entry = state$entries))), "\n", sep = "", file = settings$log, append = TRUE)
}

one_line <- function(code) paste(trimws(deparse(code, 500, nlines = 40)), collapse = " ")

encode <- function(x, whole = FALSE) {
  if (is.null(x) || is.language(x) || is.environment(x)) {
    return(NULL)
  }
  kind <- list(class = as.character(class(x)))
  if (is.function(x)) {
    return(kind)
  }
  if (inherits(x, c("lm", "summary.lm", "listof"))) {
    return(encode(regressions(x)))
  }
  if (is.data.frame(x) && all(vapply(x, function(one) is.numeric(one) || is.logical(one), NA))) {
    x <- as.matrix(x)
  }
  if (inherits(x, "logLik")) x <- c(x, attr(x, "df"), attr(x, "nobs"))
  if (is.complex(x)) x <- cbind(Re(x), Im(x))
  if (is.numeric(x) || is.logical(x)) {
    return(c(kind, list(numbers = as.double(unclass(x)), dim = dim(x), names = labels_of(x)), calendar_of(x)))
  }
  if (is.atomic(x)) {
    return(c(kind, list(texts = as.character(x))))
  }
  parts <- if (isS4(x)) attributes(x) else unclass(x)
  if (is.object(x) && !whole && !inherits(x, "varfevd")) {
    parts <- parts[!names(parts) %in% BULK & !vapply(parts, inherits, NA, c("varest", "vec2var"))]
  }
  c(kind, list(parts = unname(lapply(parts, encode)), names = names(parts)))
}

labels_of <- function(x) if (is.null(dim(x))) names(x) else if (length(dim(x)) == 2) colnames(x)

calendar_of <- function(x) {
  index <- if (inherits(x, "zoo")) stats::time(x)
  if (inherits(index, c("yearmon", "yearqtr"))) {
    per_year <- if (inherits(index, "yearmon")) 12 else 4
    if (all(round(diff(as.numeric(index)) * per_year) == 1)) {
      return(list(calendar = c(as.numeric(index[1]), NA, per_year)))
    }
  }
  rows <- if (is.null(index)) rownames(x) else format(index)
  list(calendar = attr(x, "tsp"), rows = rows)
}

# What summary() prints of each equation.
regressions <- function(x) {
  found <- if (inherits(x, "lm")) summary(x) else x
  lapply(if (inherits(found, "listof")) unclass(found) else list(found), function(one) {
    fit <- c(one$sigma, one$df[2], one$r.squared, one$adj.r.squared, one$fstatistic[1:2])
    list(table = one$coefficients, goodness = fit, residuals = as.vector(one$residuals))
  })
}

# An argument that is a model travels as its class, its series' names and a few options.
encode_argument <- function(x) {
  if (!is_model(x) || inherits(x, "dlm")) {
    return(encode(x, whole = TRUE))
  }
  fit <- if (inherits(x, c("svarest", "svecest"))) x$var else x
  names <- if (inherits(fit, "ca.jo")) colnames(fit@x) else if (is.list(fit)) colnames(fit[["y"]])
  list(class = as.character(class(x)), names = names)
}

is_model <- function(x) isS4(x) || is.object(x) && is.list(x) && !is.data.frame(x)
