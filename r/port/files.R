# Which files the script reads, and the files that the user named in the place of others.
#
# R's own readers open a connection. Readers in compiled code, such as those of readr and
# data.table, first expand or normalise the path. So these few functions see nearly every file.

PATH_TAKERS <- c(
  file = "description", gzfile = "description", bzfile = "description", xzfile = "description",
  unz = "description", normalizePath = "path", path.expand = "path"
)

touched <- list2env(list(chosen = 0, start = Sys.time()))
full_path <- base::normalizePath
file_exists <- base::file.exists

watch_files <- function() {
  for (name in names(PATH_TAKERS)) {
    f <- baseenv()[[name]]
    path <- as.name(PATH_TAKERS[[name]])
    mode <- if ("open" %in% names(formals(f))) quote(open) else ""
    body(f) <- call("{", call("<-", path, as.call(list(note_file, path, mode))), body(f))
    replace_binding(name, f, baseenv())
  }
  if (length(settings$given)) {
    file_info <- base::file.info
    replace_binding("file.exists", function(...) file_exists(in_their_place(c(...))), baseenv())
    replace_binding("file.info", function(..., extra_cols = TRUE) file_info(in_their_place(c(...)), extra_cols = extra_cols), baseenv())
  }
}

replace_binding <- function(name, value, home) {
  unlockBinding(name, home)
  home[[name]] <- value
  lockBinding(name, home)
}

# A path that does not exist is matched by its last part, as recording/running.py does.
in_their_place <- function(paths) {
  if (!is.character(paths) || !length(settings$given)) {
    return(paths)
  }
  given <- settings$given[sub(".*[/\\\\]", "", paths, useBytes = TRUE)]
  missing <- !is.na(given) & !file_exists(paths)
  replace(paths, missing, given[missing])
}

note_file <- function(paths, mode) {
  if (!is.character(paths) || any(grepl("^[wa]", mode)) || state$busy) {
    return(paths)
  }
  paths <- in_their_place(paths)
  quietly({
    found <- full_path(paths[file_exists(paths) & !dir.exists(paths)], "/")
    libraries <- paste0(full_path(c(R.home(), .libPaths(), "/dev", "/proc", "/sys", "/etc", "/usr/lib", "/usr/share"), "/"), "/")
    for (path in setdiff(found, settings$script)) {
      if (any(startsWith(path, libraries))) next
      touched$paths <- union(touched$paths, path)
      if (is_made_by_script(path)) touched$made <- union(touched$made, path)
    }
  })
  paths
}

# A file with a date in the future was not written by this run.
is_made_by_script <- function(path) file.mtime(path) >= touched$start && file.mtime(path) <= Sys.time() + 2
