# Where in the script, or in a file that it sources, a call stands.
#
# The script is run without source references, as Rscript runs it. So a call is looked up in
# the text of the script's functions that are running, and then in the current statement.

# The bytes of the spaces beyond ASCII that R accepts, and of a byte order mark.
WIDE_SPACES <- "\\xE3\\x80\\x80|\\xC2\\xA0|\\xE2\\x80[\\x80-\\x8A]|\\xEF\\xBB\\xBF"

files <- new.env()
position <- new.env()
position$statement <- 1

parsed <- function(path) {
  path <- normalizePath(path, mustWork = FALSE)
  if (is.null(files[[path]])) files[[path]] <- parse_file(path)
  files[[path]]
}

# R runs a file up to its first syntax error, so that much is parsed.
parse_file <- function(path) {
  old <- options(keep.parse.data = TRUE)
  on.exit(options(old))
  text <- gsub(WIDE_SPACES, " ", readLines(path, warn = FALSE), perl = TRUE, useBytes = TRUE)
  text <- gsub("[^\t -~]", "x", text, useBytes = TRUE)
  attempt <- function(lines) tryCatch(parse(text = c(text[seq_len(lines)], ""), keep.source = TRUE), error = identity)
  code <- attempt(lines <- length(text))
  broken <- if (inherits(code, "error")) min(lines, as.integer(sub("^<text>:([0-9]+):.*", "\\1", conditionMessage(code))), na.rm = TRUE)
  lines <- min(lines, broken)
  while (inherits(code, "error")) code <- attempt(lines <- lines - 1)
  tokens <- utils::getParseData(code)
  spans <- lapply(attr(code, "srcref"), function(one) one[c(1, 3)])
  functions <- tokens$parent[tokens$token %in% c("FUNCTION", "'\\\\'")]
  bodies <- vapply(functions, function(id) as_written(code_of(tokens, id)[[3]]), "")
  list(
    path = path, code = code, tokens = tokens, statements = spans, comments = comments_in(tokens, spans),
    functions = functions, bodies = bodies, broken = broken
  )
}

# Each comment's line and number of bytes, and the first statement that does not end before it.
comments_in <- function(tokens, spans) {
  comments <- tokens[tokens$token == "COMMENT", ]
  ends <- vapply(spans, `[`, 0, 2)
  lines <- as.numeric(comments$line1)
  list2DF(list(line = lines, bytes = nchar(as.character(comments$text)), statement = findInterval(lines - 0.5, ends) + 1))
}

# A part of a pipe with a placeholder is not R by itself.
code_of <- function(tokens, id) {
  tryCatch(str2lang(paste0("(", utils::getParseText(tokens, id), ")"))[[2]], error = function(condition) quote(unknown(a, b)))
}

# Only ASCII counts, since the parsed text has no more.
as_written <- function(code) gsub("[^ -~]|x|<U\\+[0-9A-F]+>|\\\\[0-9]{3}", "", one_line(code), useBytes = TRUE)

# The statement that is running in each file, from the innermost outwards.
running_statements <- function() {
  found <- list(list(path = settings$script, number = position$statement))
  for (n in seq_len(sys.nframe())) {
    if (identical(sys.function(n), source) || identical(sys.function(n), sys.source)) {
      frame <- sys.frame(n)
      path <- if (is.null(frame$ofile)) frame$file else frame$ofile
      if (is.character(path) && !is.null(frame$i)) {
        if (!is.null(frame$owd) && !file.exists(path)) path <- basename(path) # chdir = TRUE
        if (file.exists(path)) found <- c(list(list(path = path, number = frame$i)), found)
      }
    }
  }
  found
}

# Each is a parsed file and a span of its lines.
scopes <- function() {
  statements <- lapply(running_statements(), function(one) {
    file <- parsed(one$path)
    span <- if (one$number <= length(file$statements)) file$statements[[one$number]]
    list(file = file, span = rep_len(c(span, file$broken, 1), 2))
  })
  functions <- list()
  for (n in seq_len(sys.nframe())) {
    if (home_of(sys.function(n)) != "") next
    for (file in as.list(files)) {
      for (id in file$functions[file$bodies == as_written(body(sys.function(n)))]) {
        span <- unlist(file$tokens[as.character(id), c("line1", "line2")])
        functions <- c(list(list(file = file, span = span)), functions)
      }
    }
  }
  c(functions, statements)
}

# `name` is the function as the script would write it. A call with the same arguments is the
# best match, and else any use of the name, as in lapply(series, ur.df).
locate <- function(call, name, within = scopes()) {
  wanted <- as_written(as.list(call)[-1])
  for (exact in c(TRUE, FALSE)) {
    for (scope in within) {
      tokens <- scope$file$tokens
      inside <- tokens$terminal & tokens$line1 >= scope$span[1] & tokens$line1 <= scope$span[2]
      for (row in which(inside & gsub("[`'\"]", "", tokens$text) %in% name)) {
        id <- call_around(tokens, row)
        if (!exact || as_written(as.list(code_of(tokens, id))[-1]) == wanted) {
          return(list(file = scope$file$path, line = tokens$line1[row], target = target_of(tokens, id, name, exact)))
        }
      }
    }
  }
  scope <- within[[length(within) + 1 - length(running_statements())]]
  list(file = scope$file$path, line = scope$span[1], vague = TRUE)
}

call_around <- function(tokens, row) {
  id <- tokens$parent[row]
  if (tokens$token[row] == "SYMBOL_FUNCTION_CALL") tokens[as.character(id), "parent"] else id
}

# The variable that the call's value is assigned to.
target_of <- function(tokens, id, name, exact) {
  if (any(endsWith(name, "<-"))) {
    return(all.vars(code_of(tokens, id))[1])
  }
  around <- tokens[tokens$parent == tokens[as.character(id), "parent"], ]
  assigned <- any(around$token %in% c("LEFT_ASSIGN", "EQ_ASSIGN", "RIGHT_ASSIGN"))
  if (exact && assigned && around$parent[1] > 0) one_line(code_of(tokens, around$parent[1])[[2]])
}

note_error <- function(condition) {
  quietly({
    within <- scopes()
    place <- locate(NULL, character(), within)
    for (call in sys.calls()) {
      name <- sub("^.*:::?", "", one_line(call[[1]]))
      found <- if (grepl("^[[:alpha:]]", name) && !name %in% c("source", "eval")) locate(call, name, within[1])
      if (!is.null(found) && is.null(found$vague)) place <- found
    }
    write_entry(c(list(kind = "error", message = conditionMessage(condition)), place))
  })
}
