#' A fit with hidden factors
#'
#' Stocks, genes and questionnaire items share common factors, which fill a graph with edges that
#' mean little. [LatentGraphicalLasso()], [latent_graphical_lasso()] and
#' `SparsePrecision(n_factors = )` fit such factors, and the graph that remains given them.
#' `plot_loadings` draws each variable's correlation with each factor.
#'
#' Any rotation of the factors fits as well, so one factor need not have a meaning of its own. A
#' factor on few variables cannot be told from edges between them.
#'
#' @section The observed variables:
#' `precision`, `covariance`, `coef`, `predict` and `logLik` describe the variables as they were
#' measured. `logLik` counts the loadings, less their rotation, among the parameters.
#' @section The graph:
#' `edges`, `sparse_precision`, `partial_correlation`, `as.data.frame`, `node_table`, `as_igraph`
#' and the pictures describe the variables given the factors. `precision` is `sparse_precision` less
#' `low_rank`. [edge_stability()] and [compare_graphs()] refit the factors. `confint` knows of none,
#' and is refused.
#' @section The factors:
#' * `loadings`: each variable's covariance, in its own units, with each factor. The factors are
#'   uncorrelated with variance 1, and the strongest comes first.
#' * `n_factors`: their number. For the latent lasso it is the `rank`, which tends to overcount:
#'   weak factors make up for the shrinkage of the edges.
#' * `n_strong_factors`: after the latent lasso was tuned by EBIC, how many pay BIC's price in a
#'   refit with no penalty. That is the better estimate of how many there are.
#' * `predict(fit, newdata, type = "scores")`: the mean of each factor, given the values that a row
#'   holds. With a rank or polychoric correlation, the rows are replaced by normal scores of their
#'   ranks among those fitted, for which the fit keeps the sorted columns.
#' @section What is proved:
#' The latent lasso is convex, and its gap covers the graph and the factors together.
#'
#' `SparsePrecision(n_factors = )` is not convex. Its objective, gap, status and certificate are
#' those of the best graph for `input_covariance`, the residual covariance of the fitted factors.
#' Other factors with another graph may fit better. [edge_evidence()] holds the factors fixed too.
#' @param x A fit with hidden factors.
#' @param groups As in [node_table()]. The variables are ordered and coloured by group. By default
#'   they keep their own order, and the colour is the sign.
#' @param max_factors Only the first so many are shown.
#' @return The correlations that were drawn, invisibly.
#' @examplesIf sparseprec_available()
#' fit <- SparsePrecision(attitude, k = 2, n_factors = 1)
#' fit$loadings
#' as.data.frame(fit)
#' head(predict(fit, attitude, type = "scores"))
#' plot_loadings(fit)
#' @aliases hidden-factors
#' @export
plot_loadings <- function(x, groups = NULL, max_factors = 6) {
  require_factors(x, "loadings to draw")
  if (!is.numeric(max_factors) || !isTRUE(max_factors >= 1)) {
    refuse("max_factors must be a number, at least 1.")
  }
  spread <- if (is.null(x[["spread"]])) sqrt(diag(x$covariance)) else x$spread
  factors <- seq_len(min(count_factors(x), max_factors))
  groups <- read_groups(groups, x)
  rows <- if (is.null(groups)) seq_along(spread) else order(groups$codes == 0, groups$codes)
  values <- (x$loadings / spread)[rows, factors, drop = FALSE]
  is_named <- length(rows) <= most_named
  heights <- -seq_along(rows)
  half <- if (is_named) 0.38 else 0.5
  limits <- c(-1.05, 1.05) * max(abs(values))
  draw_panels(factors, if (is_named) rownames(values) else "", groups, function(at) {
    fills <- if (is.null(groups)) sign_colours[1 + (values[, at] < 0)] else marks_of(groups)$fill
    graphics::plot.new()
    graphics::plot.window(limits, range(heights) + c(-0.7, 0.7), yaxs = "i")
    graphics::rect(0, heights - half, values[, at], heights + half, border = NA,
                   col = if (is.null(groups)) fills else fills[rows])
    graphics::abline(v = 0, col = "grey40")
    graphics::axis(1, at = pretty(limits, 3), cex.axis = 0.7)
    graphics::mtext("correlation", 1, 1.1, cex = 0.7)
    of_all <- if (length(factors) < count_factors(x)) paste(" of", count_factors(x))
    graphics::mtext(paste0("factor ", at, of_all), 3, 0.4, cex = 0.85)
  })
  invisible(values)
}

require_factors <- function(x, what) {
  require_one_graph(x)
  if (count_factors(x) == 0) refuse("The fit has no hidden factor, so there are no ", what, ".")
}

factor_scores <- function(fit, X) {
  require_factors(fit, "scores")
  if (is.null(fit[["spread"]])) {
    refuse("Factor scores need the means, which this fit lacks. Fit the samples with ",
           "LatentGraphicalLasso or SparsePrecision.")
  }
  arguments <- list(estimator = fit$estimator, held = held_result(fit), samples = X,
                    location = cbind(fit$location), spread = cbind(fit$spread),
                    margins = fit[["margins"]])
  scores <- call_python("factor_scores", arguments, fit$variables)
  dimnames(scores) <- list(rownames(X), colnames(fit$loadings))
  scores
}
