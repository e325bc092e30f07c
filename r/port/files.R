# Which files the script reads.
#
# R's own readers open a connection. Readers in compiled code, such as those of readr and
# data.table, first expand or normalise the path. So those few functions see nearly every file.

PATH_TAKERS <- c(
  file = "description", gzfile = "description", bzfile = "description", xzfile = "description",
  unz = "description", normalizePath = "path", path.expand = "path"
)

touched <- new.env()
full_path <- base::normalizePath

watch_files <- function() {
  for (name in names(PATH_TAKERS)) {
    f <- baseenv()[[name]]
    mode <- if ("open" %in% names(formals(f))) quote(open) else ""
    body(f) <- call("{", as.call(list(note_file, as.name(PATH_TAKERS[[name]]), mode)), body(f))
    replace_binding(name, f, baseenv())
  }
}

replace_binding <- function(name, value, home) {
  unlockBinding(name, home)
  home[[name]] <- value
  lockBinding(name, home)
}

note_file <- function(paths, mode) {
  if (state$busy || !is.character(paths) || any(grepl("^[wa]", mode))) {
    return()
  }
  quietly(for (path in paths[file.exists(paths) & !dir.exists(paths)]) {
    path <- full_path(path, "/")
    libraries <- full_path(c(R.home(), .libPaths(), tempdir()), "/")
    if (!any(startsWith(path, paste0(libraries, "/")))) touched$paths <- union(touched$paths, path)
  })
}
