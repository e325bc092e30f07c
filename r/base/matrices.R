# Square roots of matrices. The crossprod() of a root is the matrix.

triangle <- function(x) qr.R(qr(x, tol = 0))

covariance_root <- function(x) {
  sizes <- sqrt(pmax(diag(x), 0))
  found <- eigen(x / tcrossprod(replace(sizes, sizes == 0, 1)), TRUE)
  sweep(sqrt(pmax(found$values, 0)) * t(found$vectors), 2, sizes, "*")
}
