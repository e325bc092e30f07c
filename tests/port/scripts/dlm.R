# Every function of dlm that has a counterpart, and build functions of several kinds.
library(dlm)
set.seed(1)
y <- log(UKgas)
y[c(1, 2, 30, 108)] <- NA
model <- dlmModPoly(3, 0.01, c(1, 1, 1) / 1e4, m0 = c(5, 0, 0), C0 = diag(3)) + dlmModTrig(4, dV = 0, dW = 1e-3, C0 = diag(3))
filtered <- dlmFilter(y, model)
residuals(filtered); residuals(filtered, type = "raw", sd = FALSE); dlmLL(y, model)
smoothed <- dlmSmooth(filtered)
dropFirst(smoothed$s); dlmSvd2var(filtered$U.R, filtered$D.R); dlmSvd2var(smoothed$U.S[[5]], smoothed$D.S[5, ])
dlmForecast(filtered, 4); dlmForecast(filtered, 2, sampleNew = 3); dlmForecast(model, 3)
tsdiag(filtered)
W(model)[1, 1] <- 0.5; m0(model) <- 1:6; GG(model); C0(model)
dlmModTrig(tau = 8.4, q = 2); dlmModTrig(om = 0.5, q = 1); dlmModSeas(12, dW = rep(0.1, 11))
dlmModARMA(0.5, c(0.3, 0.1), 2); dlmModARMA(list(diag(2) / 2), list(matrix(1:4 / 10, 2)), diag(2))
dlm(list(m0 = c(0, 0), C0 = diag(2), FF = diag(2), V = diag(2), GG = matrix(1:4 / 10, 2), W = diag(2) + 1))
bdiag(diag(2), matrix(1:4, 2)); ARtransPars(c(1, -1, 0.3)); ergMean(rnorm(20), 3)
both <- dlmSum(dlmModPoly(1, C0 = 1e4), dlmModPoly(1, 2, 3, C0 = 1e4))
dlmSmooth(cbind(mdeaths, fdeaths) / 100, both)

x <- Seatbelts[, "PetrolPrice"]
regression <- function(p) dlmModReg(x, dV = exp(p[1]), dW = exp(p[2:3]), C0 = 100 * diag(2))
fit <- dlmMLE(log(Seatbelts[, "drivers"]), c(-4, -4, -4), regression)
dlmSmooth(log(Seatbelts[, "drivers"]), regression(fit$par))

level <- function(p, scale) {
  sizes <- scale * exp(p)
  dlm(FF = 1, GG = 1, V = sizes[1], W = sizes[2], m0 = 0, C0 = 1e7)
}
dlmMLE(Nile, c(0, 0), level, scale = 1000, lower = c(-9, -9), hessian = TRUE)

cycle <- function(p) dlmModARMA(ar = ARtransPars(p[1:2]), sigma2 = p[3]^2, dV = 0.01, C0 = diag(2))
dlmMLE(lh - 2.4, c(0, 0, 1), cycle)

pair <- function(p) {
  m <- both
  root <- matrix(c(exp(p[1]), p[2], 0, exp(p[3])), 2)
  m$W <- root %*% t(root)
  m$V[1, 1] <- exp(p[4])
  m
}
dlmMLE(cbind(mdeaths, fdeaths) / 100, c(1, 1, -1, 0), pair)

dlmBSample(dlmFilter(Nile, dlmModPoly(1, 15000, 1500)))
dlmGibbsDIG(Nile, dlmModPoly(1), shape.y = 1, rate.y = 1e4, shape.theta = 1, rate.theta = 1e3, n.sample = 20)
rwishart(5, 2); dlmRandom(1, 2); dlmRandom(2, 3, 5)
