#' Working with a joint fit
#'
#' `print` says in plain words what was found and what is proved, and `summary` adds the strongest
#' edges. `plot` draws the groups on one layout, and marks the edges that differ.
#'
#' `as.data.frame` has a row for each edge of any group, the strongest on average first: whether it
#' is `shared`, whether it `differs`, and its partial correlation in each group. Equal entries give
#' unequal partial correlations, since the diagonal is free. [as_igraph()] has the same columns, and
#' the mean absolute partial correlation as `weight`.
#'
#' `coef` and [partial_correlation()] give a list with a matrix for each group, and [node_table()]
#' the groups' tables in turn. For all else, take one of `fit$graphs`.
#'
#' `logLik` sums over the groups. It counts the distinct values off the diagonal, so fused entries
#' count once, and each group's diagonal and fitted means. `nobs` is the total number of samples.
#'
#' `predict` is quadratic discriminant analysis, with the groups' shares of the samples as priors.
#' It needs a fit to samples with Pearson's correlation, and judges a row by the values it holds.
#'
#' @param x,object A fit of [JointGraphicalLasso()] or [joint_graphical_lasso()].
#' @param sparse As for [coef.sparseprec()].
#' @param newdata Samples to classify.
#' @param type "class" for a factor, or "prob" for a matrix of probabilities.
#' @param n_samples The number of samples in each group, in their order or by name, if the fit does
#'   not know them.
#' @param row.names,optional Ignored.
#' @param ... For `plot`, the other arguments of [plot_networks()]; otherwise ignored.
#' @return See the description.
#' @examplesIf sparseprec_available()
#' fit <- JointGraphicalLasso(iris, "Species", alpha = 0.1, coupling = 0.1, penalty = "fused")
#' as.data.frame(fit)
#' BIC(fit)
#' table(predict(fit, iris), iris$Species)
#' plot_matrix(fit$graphs$setosa)
#' @name joint-methods
NULL

#' @rdname joint-methods
#' @export
print.sparseprec_joint <- function(x, ...) print.sparseprec(x)

#' @rdname joint-methods
#' @export
summary.sparseprec_joint <- function(object, ...) {
  found <- summary.sparseprec(object)
  # The labels alone leave room for more groups in a line.
  names(found$edges)[-(1:4)] <- object$groups
  found
}

#' @rdname joint-methods
#' @export
plot.sparseprec_joint <- function(x, ...) {
  plot_networks(x, ...)
  invisible(x)
}

#' @rdname joint-methods
#' @export
as.data.frame.sparseprec_joint <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @exportS3Method igraph::as.igraph
as.igraph.sparseprec_joint <- function(x, ...) as_igraph(x) # nolint

#' @rdname joint-methods
#' @export
coef.sparseprec_joint <- function(object, sparse = NULL, ...) {
  lapply(object$graphs, coef.sparseprec, sparse)
}

#' @rdname joint-methods
#' @export
logLik.sparseprec_joint <- function(object, n_samples = object[["n_samples"]], ...) { # nolint
  if (is.null(n_samples)) refuse("The likelihood needs each group's size. Pass n_samples.")
  n_samples <- for_each_group(n_samples, object$groups, "n_samples")
  means <- vapply(object$graphs, `[[`, 1, "mean_log_likelihood")
  df <- object$n_distinct_values + sum(vapply(object$graphs, own_parameters, 1))
  structure(sum(n_samples * means), df = df, nobs = sum(n_samples), class = "logLik")
}

#' @rdname joint-methods
#' @export
nobs.sparseprec_joint <- function(object, ...) sum(nobs.sparseprec(object))

#' @rdname joint-methods
#' @export
predict.sparseprec_joint <- function(object, newdata, type = c("class", "prob"), ...) {
  type <- as_choice(type, c("class", "prob"), "type")
  graphs <- unname(object$graphs)
  if (is.null(graphs[[1]][["location"]])) {
    refuse("To predict the group, fit samples with JointGraphicalLasso. This fit lacks the means.")
  }
  X <- fitted_columns(newdata, object$variables, graphs[[1]][["categories"]])
  options <- object$estimator$options
  arguments <- list(held = lapply(graphs, held_result), samples = X,
                    locations = do.call(rbind, lapply(graphs, `[[`, "location")))
  reading <- options[intersect(names(options), c("covariance", "correlation"))]
  as_prediction(call_python("predict_joint", c(arguments, reading)), X, object$groups, type)
}
