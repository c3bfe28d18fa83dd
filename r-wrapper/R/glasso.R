#' The graphical lasso, called like `glasso::glasso`
#'
#' It has the arguments, defaults and fields of `glasso::glasso`, so a script switches by changing
#' one call. `wi` is exactly symmetric.
#'
#' @param s A covariance matrix.
#' @param rho The penalty: a number, a matrix, or a vector that means `sqrt(rho[i] * rho[j])`.
#' @param nobs The number of samples, for `loglik`.
#' @param zero A two-column matrix of the entries that are forced to zero.
#' @param thr The accuracy. The solver stops at a duality gap of `thr^2`.
#' @param maxit Ignored: the solver stops by itself.
#' @param approx `TRUE` for Meinshausen and Buehlmann's regressions. It needs a single `rho` and no
#'   `zero`.
#' @param penalize.diagonal Whether the diagonal is penalised.
#' @param start,w.init,wi.init With "warm", the solver starts from `wi.init`.
#' @param trace `TRUE` prints the solver's summary.
#' @return A list of `w`, `wi`, `loglik`, `errflag`, `approx`, `del` and `niter`. `del` is the
#'   duality gap, and `niter` is `NA`, as the solver's steps are not glasso's.
#' @examplesIf sparseprec_available()
#' glasso(cor(swiss), rho = 0.2)$wi
#' @export
glasso <- function(s, rho, nobs = NULL, zero = NULL, thr = 1e-04, maxit = 10000, approx = FALSE,
                   penalize.diagonal = TRUE, start = c("cold", "warm"), w.init = NULL,
                   wi.init = NULL, trace = FALSE) {
  if (!is.matrix(rho) && length(rho) > 1) rho <- sqrt(outer(rho, rho))
  fit <- if (approx) {
    if (length(rho) > 1 || !is.null(zero)) refuse("approx = TRUE needs a single rho and no zero.")
    solve_matrix("neighborhood_selection", s, alpha = rho, tol = thr^2)
  } else {
    graphical_lasso(s, rho, forbidden = zero, penalize_diagonal = penalize.diagonal, tol = thr^2,
                    warm_start = if (match.arg(start) == "warm") wi.init)
  }
  if (trace) print(fit)
  answer <- list(w = unname(fit[["covariance"]]), wi = unname(fit$precision), loglik = NA,
                 errflag = 0L, approx = approx, del = fit$gap, niter = NA_integer_)
  if (approx) {
    answer$w <- 0 * answer$wi
    answer$wi <- diag(nrow(s)) - unname(sweep(fit$columns, 2, diag(fit$columns), "/"))
  } else if (!is.null(nobs)) {
    answer$loglik <- -nobs / 2 * fit$objective
  }
  answer
}
