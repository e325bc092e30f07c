# Install the named packages from CRAN, unless they already load.
#
#     Rscript install.R vars urca dlm

loads <- function(package) {
  suppressMessages(requireNamespace(package, quietly = TRUE))
}

# R's configured repositories, with the first of its own mirrors if CRAN is unset.
repositories <- function() {
  repos <- getOption("repos")
  if (length(repos) == 0) repos <- c(CRAN = "@CRAN@")
  repos[repos == "@CRAN@"] <- utils::getCRANmirrors(local.only = TRUE)$URL[1]
  repos
}

# R searches the user's library by itself, once that folder exists.
writable_library <- function() {
  personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]])
  for (folder in c(setdiff(personal, "NULL"), .libPaths())) {
    dir.create(folder, recursive = TRUE, showWarnings = FALSE)
    if (file.access(folder, mode = 2) == 0) {
      return(folder)
    }
  }
  stop("No R library can be written. Set R_LIBS_USER to a folder of yours.")
}

wanted <- commandArgs(trailingOnly = TRUE)
absent <- Filter(Negate(loads), wanted)
if (length(absent) > 0) {
  folder <- writable_library()
  .libPaths(c(folder, .libPaths()))
  message("Installing ", toString(absent), " from CRAN into ", folder)
  cores <- max(1, parallel::detectCores(), na.rm = TRUE)
  utils::install.packages(absent, lib = folder, repos = repositories(), Ncpus = cores)
  # install.packages only warns when it fails.
  absent <- Filter(Negate(loads), wanted)
}
if (length(absent) > 0) {
  message("Could not install ", toString(absent), ". The messages above say why.")
  quit(status = 1)
}
