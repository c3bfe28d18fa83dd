#' The graph that remains given hidden factors
#'
#' The latent graphical lasso minimises `sum(S * (T - L)) - log det(T - L) + rank_penalty *
#' sum(diag(L))` plus `alpha` times the absolute entries of `T` off the diagonal, over a positive
#' definite `T - L` and a semidefinite `L`. `T` comes out sparse, and `L` of low rank.
#' `LatentGraphicalLasso` takes samples and can choose the penalties, and `latent_graphical_lasso`
#' takes a matrix.
#'
#' @inheritParams SparsePrecision
#' @param S A semidefinite covariance or correlation matrix, used exactly as given.
#' @param alpha,rank_penalty The penalties on the edges and on the factors. A large `rank_penalty`
#'   leaves no factor, and gives [graphical_lasso()].
#' @section Options of LatentGraphicalLasso:
#' * `alpha = NULL`, `rank_penalty = NULL`: each is a number, a vector of candidates, or left to a
#'   search: by "ebic" or "cv" if it says so, and with `NULL` by the criterion of the other.
#' * `criterion = NULL`: "ebic" or "cv", if neither penalty names it. By default "cv" for a vector,
#'   and otherwise "ebic", which judges the edges and the rank by a refit with no penalty.
#' * `standardize = TRUE`, `missing`, `correlation`, `ordinal`, `constant`, `covariance`,
#'   `n_samples`, `assume_centered`, `repair`, `ebic_gamma`, `cv`, `tol`, `time_limit`, `threads`
#'   and `n_jobs`: the shared options of [SparsePrecision()].
#' @section Options of latent_graphical_lasso:
#' * `warm_start = NULL`: a fit of as many variables. It changes the time taken, not the answer.
#' * `tol`, `time_limit` and `threads`: as in [graphical_lasso()].
#' @return A fit [with hidden factors][hidden-factors], whose `precision` is `T - L`, and whose
#'   `sparse_precision` and `low_rank` are `T` and `L`. The gap covers both, and there is no
#'   certificate. A fit to samples is in the data's own units, and also holds the `alpha` and
#'   `rank_penalty` that were chosen and the other fields of [SparsePrecision()].
#' @references Chandrasekaran, Parrilo and Willsky (2012), Latent variable graphical model selection
#'   via convex optimization. Annals of Statistics 40.
#' @examplesIf sparseprec_available()
#' set.seed(1)
#' X <- matrix(rnorm(5000), 500) + rnorm(500) # one factor
#' X[, 1:2] <- X[, 1:2] + rnorm(500) # and one edge
#' fit <- LatentGraphicalLasso(X)
#' summary(fit)
#' c(fit$rank, fit$n_strong_factors)
#' plot_loadings(fit)
#' latent_graphical_lasso(cor(X), alpha = 0.1, rank_penalty = 0.3)$edges
#' @export
LatentGraphicalLasso <- function(X = NULL, ..., sample_weight = NULL) {
  estimate("LatentGraphicalLasso", X, sample_weight, list(...))
}

#' @rdname LatentGraphicalLasso
#' @export
latent_graphical_lasso <- function(S, alpha, rank_penalty, ...) {
  options <- list(alpha = alpha, rank_penalty = rank_penalty, ...)
  if (!is.null(options[["warm_start"]])) {
    require_one_graph(options$warm_start, "warm_start")
    options$held_start <- held_result(options$warm_start)
    options$warm_start <- NULL
  }
  do.call(solve_matrix, c(list("latent_graphical_lasso", S), options), quote = TRUE)
}
