# Square roots of matrices. The crossprod() of a root is the matrix.

triangle <- function(x) qr.R(qr(x, tol = 0))

covariance_root <- function(x) {
  sizes <- sqrt(pmax(diag(x), 0))
  found <- eigen(x / tcrossprod(replace(sizes, sizes == 0, 1)), TRUE)
  sweep(sqrt(pmax(found$values, 0)) * t(found$vectors), 2, sizes, "*")
}

orthonormal <- function(columns) qr.Q(qr(columns, tol = 0))

# The condition number of the columns, each scaled to length 1.
condition_number <- function(columns) {
  sizes <- svd(sweep(columns, 2, sqrt(colSums(columns^2)), "/"), 0, 0)$d
  sizes[1] / sizes[length(sizes)]
}
