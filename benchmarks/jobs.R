# The R side of benchmarks/jobs.py, timed inside R. It reads that script's data from a
# folder, and writes there each case's median seconds, followed by its answer.

suppressPackageStartupMessages({
  library(vars)
  library(dlm)
})
folder <- commandArgs(trailingOnly = TRUE)
data <- function(name) as.matrix(read.csv(file.path(folder, paste0(name, ".csv"))))
case <- function(name, run, times = 3) {
  seconds <- numeric(times)
  for (i in 1:times) {
    seconds[i] <- system.time(answer <- run())[["elapsed"]]
  }
  writeLines(sprintf("%.17g", c(median(seconds), t(answer))), file.path(folder, name))
}

full <- data("rows")

y <- full[1:2000, 1:4]
learner <- dlm(
  m0 = numeric(36), C0 = diag(0.25, 36), GG = diag(36), W = diag(0, 36),
  FF = matrix(0, 4, 36), JFF = diag(4) %x% t(1:9), X = cbind(embed(y, 3)[, -(1:4)], 1),
  V = diag(4)
)
case("learning", function() tail(dlmFilter(y[-(1:2), ], learner)$m, 1))

canada <- VAR(Canada, p = 2)
case("irf", times = 1, function() irf(canada, n.ahead = 20, runs = 1000)$irf$e)

case("backtest", times = 1, function() {
  t(sapply(500:999, function(origin) {
    sapply(predict(VAR(full[1:origin, ], p = 2), n.ahead = 1)$fcst, function(x) x[1])
  }))
})
