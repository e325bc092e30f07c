# Tests on one or two series. lmtest is installed with vars.

box_test <- function(series, lags, method, fitted) {
  type <- if (method == "ljung_box") "Ljung-Box" else "Box-Pierce"
  statistic(stats::Box.test(series, lags, type, fitted))
}

granger_test <- function(cause, effect, lags) {
  test <- lmtest::grangertest(c(scale(cause)), c(scale(effect)), lags)
  list(value = test$F[2], pvalue = test[["Pr(>F)"]][2], df = c(lags, test$Res.Df[1]))
}
