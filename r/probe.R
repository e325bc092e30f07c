# Print R's version and that of each named package: name, tab, version. A package that
# does not load has no version.
#
#     Rscript probe.R vars urca dlm

cat("\nR\t", as.character(getRversion()), "\n", sep = "")
for (package in commandArgs(trailingOnly = TRUE)) {
  if (suppressMessages(requireNamespace(package, quietly = TRUE))) {
    cat(package, "\t", getNamespaceVersion(package), "\n", sep = "")
  }
}
