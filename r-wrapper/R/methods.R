#' Working with a fit
#'
#' `print` says in plain words what was found, what is proved and what would tell more, and
#' `summary` adds the strongest edges.
#'
#' `coef` is the precision matrix. `as.data.frame` lists the edges, strongest first. `predict`
#' gives each variable's mean given the others. `logLik` counts the edges, the diagonal and any
#' fitted means as parameters, and needs the number of samples: for a matrix, pass `n_samples`.
#' `nobs` is that number. `partial_correlation` has a zero diagonal, as `qgraph::qgraph` expects.
#'
#' Under [hidden factors][hidden-factors], `coef`, `predict` and `logLik` are for the observed
#' variables, and the edges are those that remain given the factors. A joint fit has
#' [methods of its own][joint-methods].
#'
#' The edges of `as_igraph` have `partial_correlation`, its size as `weight`, and `1 / weight` as
#' `distance`. igraph's measures of shortest paths read `weight` as a length, and so take a strong
#' edge for a long one. Give them `distance`, as in `igraph::betweenness(graph, weights =
#' igraph::E(graph)$distance)`, for qgraph's betweenness and closeness.
#'
#' @param x,object A fit or, for `print`, `plot` and `as.data.frame`, a path.
#' @param sparse `TRUE` gives a symmetric sparse matrix of the package Matrix, and `FALSE` a dense
#'   one. By default it is dense up to 16,000 variables, where that takes 2 GB.
#'   `x$sparse_precision` is `coef(x, sparse = TRUE)`. Hidden factors make the observed precision
#'   matrix dense, so there `TRUE` gives its sparse part.
#' @param newdata Samples. An ordered factor is read by the levels that it had in the fit, and is
#'   predicted on the scale of its codes.
#' @param type "response" for each variable's mean given the others, or "scores" for that of each
#'   hidden factor, given the values that a row holds.
#' @param n_samples The number of samples, if the fit does not know it.
#' @param row.names,optional Ignored.
#' @param ... For `plot` of a path, graphical parameters; otherwise ignored.
#' @return See the description. `plot` draws the objective along a path.
#' @seealso [plot.sparseprec()] for the network, [node_table()] for centralities, and
#'   [edge_intervals()] for `confint`.
#' @examplesIf sparseprec_available()
#' fit <- SparsePrecision(swiss, k = 6)
#' as.data.frame(fit)
#' coef(fit, sparse = TRUE)
#' head(predict(fit, swiss))
#' @name sparseprec-methods
NULL

#' @rdname sparseprec-methods
#' @export
print.sparseprec <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  invisible(x)
}

#' @rdname sparseprec-methods
#' @export
summary.sparseprec <- function(object, ...) {
  structure(list(text = object$text, edges = as.data.frame(object)), class = "summary.sparseprec")
}

#' @export
print.summary.sparseprec <- function(x, ...) {
  print_pairs(paste0(x$text, if (nrow(x$edges) > 0) "\n\nStrongest edges:"), x$edges, 10)
  invisible(x)
}

#' @rdname sparseprec-methods
#' @export
coef.sparseprec <- function(object, sparse = NULL, ...) {
  graph <- function(sparse) {
    from_edges(object$diagonal, object$edges, object$values, object$variables, sparse)
  }
  if (count_factors(object) == 0 || (!is.null(sparse) && as_flag(sparse, "sparse"))) {
    return(graph(sparse))
  }
  -object$low_rank + graph(FALSE)
}

#' @rdname sparseprec-methods
#' @export
partial_correlation <- function(x, sparse = NULL) {
  if (is_joint(x)) {
    return(lapply(x$graphs, partial_correlation, sparse))
  }
  from_edges(0, x$edges, x$partial_correlations, x$variables, sparse)
}

#' @rdname sparseprec-methods
#' @export
as.data.frame.sparseprec <- function(x, row.names = NULL, optional = FALSE, ...) {
  rows <- order(-abs(x$partial_correlations))
  data.frame(from = x$variables[x$edges[rows, 1]], to = x$variables[x$edges[rows, 2]],
             partial_correlation = x$partial_correlations[rows])
}

#' @rdname sparseprec-methods
#' @export
as_igraph <- function(x) {
  if (!requireNamespace("igraph", quietly = TRUE)) refuse('Run install.packages("igraph").')
  edges <- as.data.frame(x)
  edges$weight <- unname(rowMeans(abs(edges[startsWith(names(edges), "partial_correlation")])))
  edges$distance <- 1 / edges$weight
  igraph::graph_from_data_frame(edges, directed = FALSE, vertices = data.frame(name = x$variables))
}

#' @exportS3Method igraph::as.igraph
as.igraph.sparseprec <- function(x, ...) as_igraph(x)

#' @rdname sparseprec-methods
#' @importFrom stats logLik
#' @export
logLik.sparseprec <- function(object, n_samples = object[["n_samples"]], ...) { # nolint
  if (is.null(n_samples) || is.null(object[["mean_log_likelihood"]])) {
    refuse("The likelihood needs the number of samples. Pass n_samples.")
  }
  size <- length(object$variables)
  # A rotation of the factors changes nothing, and no model has more parameters than correlations.
  free_loadings <- size * count_factors(object) - choose(count_factors(object), 2)
  df <- min(nrow(object$edges) + free_loadings, choose(size, 2)) + own_parameters(object)
  structure(n_samples * object$mean_log_likelihood, df = df, nobs = n_samples, class = "logLik")
}

# The diagonal, and any fitted means.
own_parameters <- function(fit) length(fit$variables) * (1 + isTRUE(fit[["is_centred"]]))

#' @rdname sparseprec-methods
#' @importFrom stats nobs
#' @export
nobs.sparseprec <- function(object, ...) {
  if (is.null(object[["n_samples"]])) refuse("This fit does not know its number of samples.")
  object[["n_samples"]]
}

#' @rdname sparseprec-methods
#' @export
predict.sparseprec <- function(object, newdata, type = c("response", "scores"), ...) {
  type <- as_choice(type, c("response", "scores"), "type")
  X <- fitted_columns(newdata, object$variables, object[["categories"]])
  if (type == "scores") {
    return(factor_scores(object, X))
  }
  location <- if (is.null(object[["location"]])) numeric(ncol(X)) else object$location
  arguments <- list(precision = graph_of(object), location = cbind(location), samples = X,
                    root = object[["root"]])
  means <- call_python("predict", arguments)
  means[is.nan(means)] <- NA
  dimnames(means) <- dimnames(X)
  means
}

#' @export
as.data.frame.sparseprec_path <- function(x, row.names = NULL, optional = FALSE, ...) {
  rows <- lapply(unname(x), function(fit) {
    data.frame(edges = nrow(fit$edges), fit[c("objective", "lower_bound", "gap", "status")])
  })
  grid <- stats::setNames(data.frame(as.numeric(names(x))), sub("s$", "", attr(x, "grid")))
  cbind(grid, do.call(rbind, rows))
}

#' @export
print.sparseprec_path <- function(x, ...) {
  print(as.data.frame(x), row.names = FALSE)
  invisible(x)
}

#' @export
plot.sparseprec_path <- function(x, ...) {
  graphics::plot(as.data.frame(x)[c(1, 3)], type = "b", ...)
  invisible(x)
}
