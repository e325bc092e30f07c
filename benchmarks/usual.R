# The R side of benchmarks/usual.py. Arguments: the work, and the folder of its inputs.
# It prints the median seconds of a call and, for a filter, the last row's first states.
suppressPackageStartupMessages({
  library(vars)
  library(dlm)
})
given <- commandArgs(TRUE)
input <- function(name) {
  as.matrix(read.table(file.path(given[2], name), na.strings = "nan"))
}
y <- input("y")
if (given[1] %in% c("filter", "smooth")) {
  GG <- input("GG")
  model <- dlm(
    m0 = numeric(nrow(GG)), C0 = unname(input("C0")), GG = GG, W = unname(input("W")),
    FF = unname(input("FF")), V = diag(0.5, ncol(y))
  )
}
polynomial <- function(order) {
  build <- function(x) dlmModPoly(order, dV = exp(x[1]), dW = exp(x[-1]))
  dlmMLE(y, numeric(order + 1), build)
}
# dlm keeps each covariance as its factors, and is not asked to multiply them out.
run <- switch(given[1],
  filter = function() dlmFilter(y, model)$m,
  smooth = function() dlmSmooth(y, model)$s,
  level = function() polynomial(1),
  trend = function() polynomial(2),
  fit = function() coef(VAR(y, p = 2))
)
first <- system.time(answer <- run())[["elapsed"]]
calls <- ceiling(0.05 / max(first, 0.002))
seconds <- replicate(3, system.time(for (call in 1:calls) run())[["elapsed"]] / calls)
cat(median(seconds), if (is.matrix(answer)) sprintf("%.17g", tail(answer, 1)[1:5]))
