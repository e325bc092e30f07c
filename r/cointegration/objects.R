# ca.jo and vec2var objects for any units and any number of lags.
#
# `spec` is as in var/estimation.R. Its lags are those of the VAR in levels, which ca.jo
# calls K, and its terms include the restricted one.

# Z0, Z1 and ZK under ca.jo's names: the changes, their free regressors, and the levels.
vecm_design <- function(spec, restricted, form, names) {
  y <- spec$values
  k <- ncol(y)
  p <- spec$lags
  rows <- (p + 1):nrow(y)
  back <- if (form == "transitory") 1 else p
  named <- function(x, labels) matrix(x, length(rows), length(labels), dimnames = list(NULL, labels))
  changes <- stats::embed(diff(y), p)
  seasons <- seq_len(max(1, spec$terms$season) - 1)
  list(
    Z0 = named(changes[, 1:k], paste0(names[1:k], ".d")),
    Z1 = cbind(
      named(1, "constant")[, restricted != "const", drop = FALSE],
      named(spec$exog[rows, ], names[-(1:k)]),
      named(outer((rows - 1) %% (length(seasons) + 1) + 1, seasons, "==") - 1 / (length(seasons) + 1), sprintf("sd%d", seasons)),
      named(changes[, -(1:k)], sprintf("%s.dl%d", names[1:k], rep(seq_len(p - 1), each = k)))
    ),
    ZK = cbind(
      named(y[rows - back, ], paste0(names[1:k], ".l", back)),
      switch(restricted, const = named(1, "constant"), trend = named(rows - back, paste0("trend.l", back)))
    )
  )
}

safe_names <- function(spec) {
  c(generated_names("y", ncol(spec$values)), generated_names("x", ncol(spec$exog)))
}

# The ca.jo object of `spec`, in its own units.
johansen_of <- function(spec, restricted, form = "transitory", names = safe_names(spec)) {
  found <- johansen_vectors(spec, restricted)
  lambda <- found$lambda
  V <- found$V
  design <- vecm_design(spec, restricted, form, names)
  k <- ncol(spec$values)
  R0 <- residuals_of(design$Z0, design$Z1)
  RK <- residuals_of(design$ZK, design$Z1)
  V <- matrix(sweep(V, 2, V[1, ], "/"), ncol = k, dimnames = list(colnames(RK), colnames(RK)[1:k]))
  W <- t(qr.coef(qr(RK %*% V, tol = 0), R0))
  exog <- structure(spec$exog, dimnames = list(NULL, names[-(1:k)]))
  methods::new(
    methods::getClass("ca.jo", where = asNamespace("urca")),
    x = structure(spec$values, dimnames = list(NULL, names[1:k])),
    Z0 = design$Z0, Z1 = design$Z1, ZK = design$ZK, R0 = R0, RK = RK,
    lambda = lambda, V = V, Vorg = V, W = W, PI = W %*% t(V),
    teststat = rev(-nrow(R0) * log1p(-lambda)), type = "maximal eigenvalue statistic (lambda max)",
    ecdet = restricted, lag = as.integer(spec$lags), P = k, spec = form,
    season = spec$terms$season, dumvar = if (ncol(exog) > 0) exog, test.name = "Johansen-Procedure"
  )
}

# urca and vars need lagged changes. Stand-ins that are orthogonal to everything else change
# no estimate.
with_two_lags <- function(test) {
  if (test@lag > 1) {
    return(test)
  }
  known <- qr(cbind(test@Z0, test@Z1, test@ZK), tol = 0)
  unrelated <- qr.qy(known, rbind(matrix(0, ncol(known$qr), test@P), diag(1, nrow(test@Z0) - ncol(known$qr), test@P)))
  colnames(unrelated) <- paste0(colnames(test@x), ".dl1")
  test@Z1 <- cbind(test@Z1, unrelated * sqrt(nrow(unrelated)))
  test@x <- rbind(test@x[1, ], test@x)
  test@lag <- 2L
  test
}

levels_model <- function(spec, names = NULL) {
  if (has_own_dummies(spec$terms)) { # vec2var() can no more build them than VAR() can.
    if (!is.null(names)) names <- append(names, sprintf("season%d", 2:spec$terms$season - 1), ncol(spec$values))
    spec$exog <- exogenous(spec, spec$exog, seq_len(nrow(spec$values)))
    spec$terms[c("season", "shifts")] <- NULL
  }
  if (is.null(names)) names <- safe_names(spec)
  test <- johansen_of(spec, spec$relations$restricted, names = names)
  kept <- seq_len(spec$relations$rank)
  test@W[, kept] <- t(qr.coef(qr(test@RK %*% test@V[, kept], tol = 0), test@R0))
  model <- vars::vec2var(with_two_lags(test), spec$relations$rank)
  # vec2var() takes the loadings from W, and a free constant from a regression of its own.
  # Rounding between the two is multiplied by the series' levels, and shows as a mean in the
  # residuals, which have none.
  if (test@ecdet != "const") {
    gap <- colMeans(model$resid)
    model$deterministic[, 1] <- model$deterministic[, 1] + gap
    model$resid <- sweep(model$resid, 2, gap)
  }
  if (spec$lags == 1) {
    model$datamat <- model$datamat[, seq_len(ncol(model$datamat) - model$K)]
    model$A[[1]] <- model$A[[1]] + model$A[[2]] # The stand-ins' rounding cancels.
    model[c("A", "p", "y", "totobs", "vecm")] <- list(model$A[1], 1L, test@x, nrow(test@x), test)
  }
  model
}

# The column of a vec2var's restricted trend, if it has one.
trend_column <- function(model) {
  if (model$vecm@ecdet == "trend") colnames(model$deterministic)[2]
}

# predict() takes a restricted trend to be one row behind, as it is under spec = "transitory".
# Under "longrun" it was fitted K rows behind, so this rewrites the model to suit.
with_transitory_trend <- function(model) {
  for (trend in trend_column(model)) {
    behind <- model$p - model$datamat[1, trend]
    model$datamat[, trend] <- model$datamat[, trend] + behind
    model$deterministic[, 1] <- model$deterministic[, 1] - behind * model$deterministic[, trend]
  }
  model
}
