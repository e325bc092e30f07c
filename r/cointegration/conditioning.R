# How urca is called so that it keeps its digits.
#
# ca.jo and the restriction tests invert moment matrices. On nearly collinear series that costs
# every digit, with no error. Johansen's statistics do not change when the series are recombined,
# so urca is given a well-conditioned recombination, and its answers are mapped back.

# Up to this condition number of its variables, ca.jo keeps about ten digits.
CA_JO_CONDITION <- 200

# Above this eigenvalue, 1 - lambda has too few digits left for a likelihood ratio.
NEARLY_EXACT <- 0.999

# The same model for series whose changes are uncorrelated and of size 1, without their mean and
# any restricted trend. Its cointegrating vectors, times `map`, are those of the series as they were.
recombined <- function(spec, restricted) {
  k <- ncol(spec$values)
  rows <- nrow(spec$values)
  fixed <- cbind(1, seq_len(rows))[, seq_len(1 + (restricted == "trend")), drop = FALSE]
  removed <- qr.coef(qr(fixed), spec$values)
  centered <- spec$values - fixed %*% removed
  mixing <- backsolve(qr.R(qr(diff(centered), tol = 0)), diag(sqrt(rows), k))
  spec$values <- centered %*% mixing

  used <- spec$exog[-seq_len(spec$lags), , drop = FALSE]
  shift <- colMeans(used) * (restricted != "const") # Only a free constant absorbs that.
  spec$exog <- t((t(spec$exog) - shift) / sqrt(colMeans(sweep(used, 2, shift)^2)))

  map <- mixing
  if (restricted != "none") map <- rbind(cbind(mixing, 0), c(-removed[nrow(removed), ] %*% mixing, 1))
  list(spec = spec, map = map)
}

# The eigenvalues `lambda` and the cointegrating vectors `V`.
#
# No recombination helps if one series is nearly another's change or lag, as with prices beside
# inflation. Then cancor() solves the same problem by QR. It also does for one lag, which ca.jo refuses.
johansen_vectors <- function(spec, restricted) {
  k <- ncol(spec$values)
  mixed <- recombined(spec, restricted)
  design <- vecm_design(mixed$spec, restricted, "transitory", safe_names(spec))
  if (spec$lags > 1 && condition_number(do.call(cbind, design)) <= CA_JO_CONDITION) {
    given <- vars_arguments(mixed$spec, rep(1, k))
    test <- urca::ca.jo(given$y, "eigen", restricted, spec$lags, "transitory", given$season, given$exogen)
    found <- list(lambda = Re(test@lambda), V = Re(test@V))
  } else {
    found <- canonical_vectors(residuals_of(design$Z0, design$Z1), residuals_of(design$ZK, design$Z1))
  }
  list(lambda = found$lambda[1:k], V = mixed$map %*% found$V[, 1:k])
}

# The squared canonical correlations, and the combinations of `levels` that have them. cancor()
# drops columns that are collinear to seven digits, so it is given orthonormal ones.
canonical_vectors <- function(changes, levels) {
  factored <- qr(levels, tol = 0)
  found <- stats::cancor(qr.Q(factored), orthonormal(changes), FALSE, FALSE)
  list(lambda = found$cor^2, V = backsolve(qr.R(factored), found$xcoef))
}

# A ca.jo object with the same eigenvalues whose moment matrices are identities. Its levels times
# `levels_factor` are RK as it was, and its changes times `changes_factor` are R0.
whitened <- function(test) {
  size <- sqrt(nrow(test@Z0))
  levels <- qr(test@RK, tol = 0)
  changes <- qr(test@R0, tol = 0)
  test@ZK[] <- test@RK[] <- qr.Q(levels) * size
  test@Z0[] <- test@R0[] <- qr.Q(changes) * size
  test@Z1[] <- orthonormal(test@Z1) * size
  list(test = test, levels_factor = qr.R(levels) / size, changes_factor = qr.R(changes) / size)
}

# The likelihood ratio of `beta` and `alpha` against free ones of that rank, from their residuals.
likelihood_ratio <- function(test, beta, alpha) {
  log_det <- function(errors) 2 * sum(log(abs(diag(qr.R(qr(errors, tol = 0))))))
  restricted <- test@R0 - (test@RK %*% beta) %*% t(alpha)
  free <- residuals_of(test@R0, test@RK %*% test@V[, seq_len(ncol(beta))])
  nrow(free) * (log_det(restricted) - log_det(free))
}

# lm() drops a term that is collinear to seven digits, as two relations can be once they begin with
# an identity matrix. This fits such a regression again, and keeps every term.
with_every_term <- function(fit) {
  if (!anyNA(stats::coef(fit))) {
    return(fit)
  }
  variables <- list(changes = stats::model.response(fit$model), terms = stats::model.matrix(fit))
  stats::lm(changes ~ terms - 1, variables, tol = 0)
}
