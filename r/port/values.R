# R's values as lines of JSON, which workflow/port/recording/values.py reads.
#
# A long vector goes into a binary file beside the log, and only once, so that a table is not
# copied for each statement that changes one of its columns.

# Parts of a result that repeat its input, or that serve only its own methods.
BULK <- c(
  "call", "terms", "formula", "datamat", "endog", "var", "vecm", "mod", "yd", "model", "qr", "effects",
  "Z0", "Z1", "ZK", "R0", "RK", "class"
)
PICTURES <- c("gg", "ggplot", "trellis", "gtable", "grob", "recordedplot", "htmlwidget", "knitr_kable", "xtable", "gt_tbl", "flextable")
LONG <- 40
# One value may have this many parts. The rest of it is marked as left out.
MOST_PARTS <- 4000

store <- list2env(list(size = 0, known = new.env(), parts = 0))

json <- function(x) {
  if (is.null(x)) {
    return("null")
  }
  if (is.list(x) && !is.null(names(x))) {
    x <- x[!vapply(x, is.null, NA)]
    return(paste0("{", paste(sprintf('"%s":%s', names(x), vapply(x, json, "")), collapse = ","), "}"))
  }
  items <- if (is.list(x)) {
    vapply(x, json, "")
  } else if (is.character(x)) {
    json_text(x)
  } else {
    sub("Inf", "Infinity", sub("^NA$", "NaN", sprintf("%.17g", as.double(x))))
  }
  paste0("[", paste(items, collapse = ","), "]")
}

as_utf8 <- function(text) {
  latin <- Encoding(text) == "latin1"
  text[latin] <- enc2utf8(text[latin])
  text
}

# Text goes as its bytes in hexadecimal, which no locale or stray character can spoil.
json_text <- function(text) {
  in_hex <- function(one) if (is.na(one)) "null" else paste0('"', paste(charToRaw(one), collapse = ""), '"')
  vapply(as_utf8(text), in_hex, "")
}

# Entries are numbered, so that one that a full disk has lost is missed.
write_entry <- function(entry) {
  state$entries <- state$entries + 1
  base::cat(json(c(entry, list(entry = state$entries, stored = store$size))), "\n", sep = "", file = settings$log, append = TRUE)
}

one_line <- function(code, lines = 40) paste(trimws(deparse(code, 500, nlines = lines)), collapse = " ")

# The place of a long vector in the binary file: its first byte, and its number of bytes.
stored <- function(cells) {
  probe <- cells[round(seq(1, length(cells), length.out = 7))]
  key <- paste(length(cells), paste(if (is.character(cells)) nchar(probe, "bytes") else probe, collapse = " "))
  for (one in store$known[[key]]) {
    if (identical(one$cells, cells)) return(one$place)
  }
  bytes <- if (is.character(cells)) writeBin(replace(as_utf8(cells), is.na(cells), "\001"), raw(), useBytes = TRUE) else cells
  connection <- file(paste0(settings$log, ".bin"), "ab")
  on.exit(close(connection))
  writeBin(bytes, connection)
  place <- c(store$size, length(bytes) * if (is.raw(bytes)) 1 else 8)
  store$size <- sum(place)
  if (length(cells) > 1000) store$known[[key]] <- c(utils::tail(store$known[[key]], 5), list(list(cells = cells, place = place)))
  place
}

encode_cells <- function(cells) {
  attributes(cells) <- NULL
  if (is.character(cells)) {
    if (length(cells) > LONG) list(stored_texts = stored(cells)) else list(texts = cells)
  } else {
    if (length(cells) > LONG) list(stored_numbers = stored(as.double(cells))) else list(numbers = as.double(cells))
  }
}

encode <- function(x) {
  store$parts <- 0
  encode_part(x, 0)
}

encode_part <- function(x, depth) {
  if (is.null(x)) {
    return(NULL)
  }
  store$parts <- store$parts + 1
  kind <- list(classes = as.character(class(x)), type = typeof(x))
  is_data <- is.atomic(x) && !is.raw(x) || is.list(x) || isS4(x) && !is.function(x) && !is.environment(x)
  if (inherits(x, PICTURES)) {
    return(replace(kind, "type", "picture"))
  }
  if (!is_data || depth > 8 || store$parts > MOST_PARTS) {
    return(replace(kind, "type", "opaque"))
  }
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  utils::modifyList(kind, Filter(Negate(is.null), if (is.atomic(x)) encode_vector(x) else encode_list(x, depth)))
}

encode_vector <- function(x) {
  labels <- if (is.null(dim(x))) list(NULL, names(x)) else if (length(dim(x)) == 2) dimnames(x) else if (length(dim(x)) == 1) list(NULL, names(x))
  rows <- if (inherits(x, "zoo")) stats::time(x) else labels[[1]]
  cells <- if (is.factor(x)) {
    as.character(x)
  } else if (inherits(x, "POSIXct")) {
    as.numeric(x) + local_offset(x)
  } else if (is.complex(x)) {
    c(Re(x), Im(x))
  } else {
    unclass(x)
  }
  c(encode_cells(cells), list(
    type = if (is.factor(x)) "factor", dim = attr(x, "dim"), names = if (!is.null(labels[[2]])) encode_cells(labels[[2]]),
    rows = encode_part(rows, 0), counts = if (inherits(x, "logLik")) c(attr(x, "df"), attr(x, "nobs")),
    calendar = attr(x, "tsp"), levels = if (is.factor(x)) encode_cells(levels(x))
  ))
}

# Python's times have no zone, so they are compared as the clock shows them.
local_offset <- function(times) as.numeric(as.POSIXct(format(times, "%F %T"), tz = "UTC", format = "%F %T")) - floor(as.numeric(times))

encode_list <- function(x, depth) {
  parts <- if (isS4(x)) attributes(x) else unclass(x)
  if (is.object(x) && !is.data.frame(x) && !inherits(x, c("dlm", "varfevd")) && !is.null(names(parts))) {
    parts <- parts[!names(parts) %in% BULK]
  }
  if (is_stack(parts)) {
    return(c(encode_cells(unlist(parts)), list(type = "stack", dim = c(dim(parts[[1]]), length(parts)))))
  }
  rows <- if (is.data.frame(x) && is.character(attr(x, "row.names"))) encode_part(attr(x, "row.names"), 0)
  list(
    parts = unname(lapply(parts, encode_part, depth + 1)), rows = rows,
    names = if (!is.null(names(parts))) encode_cells(names(parts))
  )
}

# A long list of matrices of one size, as dlm keeps for each time, travels as one array.
is_stack <- function(parts) {
  if (length(parts) < 10 || !is.null(names(parts)) || !is.matrix(parts[[1]])) {
    return(FALSE)
  }
  same <- function(one) is.double(one) && identical(attributes(one), list(dim = dim(parts[[1]])))
  all(vapply(parts, same, NA))
}

# An argument that is a model travels as its class. Python has its own result for it.
encode_argument <- function(x) {
  if (is_model(x) && !inherits(x, "dlm")) list(classes = as.character(class(x)), type = "opaque") else encode(x)
}

is_model <- function(x) isS4(x) || is.object(x) && is.list(x) && !is.data.frame(x)
