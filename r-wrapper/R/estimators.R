estimate <- function(.class, X, ...) {
  estimator <- spec(.class, ...)
  if (.class == "GraphicalLasso") warn_of_idle_gamma(estimator$options)
  if (is.null(X)) {
    return(estimator)
  }
  X <- as_table(X, "X")
  wrap <- function(reply) {
    with_precision(new_fit(c(reply, list(estimator = estimator)), colnames(X)))
  }
  call_python("fit", list(estimator = estimator, X = X), colnames(X), wrap)
}

# In qgraph, `gamma` belongs to EBIC.
warn_of_idle_gamma <- function(options) {
  if (!is.null(options[["gamma"]]) && all(options[["penalty"]] %in% "l1")) {
    caution('gamma has no effect with penalty = "l1". For EBIC, use ebic_gamma.')
  }
}

#' Estimate a network from samples
#'
#' `SparsePrecision` finds the best graph, by EBIC unless `k` is given. The others are convex.
#'
#' @param X A matrix or data frame with a row for each sample. Leave it out to describe an
#'   estimator for [PrecisionLDA()] or [edge_stability()].
#' @param ... Options by name, from the sections below.
#' @section Shared options:
#' * `standardize`: `TRUE` solves for the correlations, so that the graph does not depend on units.
#'   It is the default, except in `GraphicalLasso`.
#' * `missing = "error"`: what to do with `NA`. "listwise" drops incomplete rows. "pairwise" uses
#'   for each pair the rows that hold both, like `use = "pairwise.complete.obs"` in [cor()].
#' * `correlation = "pearson"`: or "spearman", "kendall" or "nonparanormal", which use ranks only.
#' * `ordinal = NULL`: for `correlation = "polychoric"`, the names or indices of the ordinal
#'   columns. By default, those that hold a few whole numbers only.
#' * `constant = "error"`: "isolate" leaves a constant column unconnected.
#' * `covariance = NULL`, `n_samples = NULL`: with `covariance = "precomputed"`, `X` is a
#'   covariance or correlation matrix of `n_samples` samples.
#' * `assume_centered = FALSE`: `TRUE` takes the means to be zero.
#' * `repair = FALSE`: `TRUE` makes an indefinite matrix, as ranks or pairwise deletion can give,
#'   positive definite.
#' * `ebic_gamma = 0.5`: EBIC's price for the number of variables, qgraph's `gamma`; 0 gives BIC.
#' * `cv = 5`: the number of folds, or below 1 the share of the last rows to hold out.
#' * `tol = 1e-6`: the gap between the objective and its lower bound that counts as optimal.
#' * `time_limit = NULL`: seconds for the whole fit, tuning included.
#' * `threads = NULL`, `n_jobs = NULL`: the threads of one solve, all cores by default; and the
#'   number of folds to fit at once, one by default.
#' @section Options of SparsePrecision:
#' * `k = "ebic"`: the most edges. "ebic" finds the graph with the best EBIC, "cv" cross-validates,
#'   and a vector is a grid to choose from.
#' * `big_m = NULL`: a limit on the size of the entries, as in [best_graph()]. A vector is a grid.
#' * `ridge = "auto"`: the weight of a penalty on the squared entries. "auto" is 0 where an
#'   estimate exists without it, and otherwise mild. A vector is a grid.
#' * `criterion = NULL`: "cv" or "ebic", to rank a grid. By default "ebic" if `k` is "ebic" or `X`
#'   is a covariance matrix, and otherwise "cv".
#' * `structure = NULL`: prior knowledge of the graph, from [Structure()].
#' * `method`, `polish`, `rel_tol` and `certificate`: as in [best_graph()], for the final fit.
#' @section Options of GraphicalLasso and Clime:
#' * `alpha`: the penalty, by default 0.01 for `GraphicalLasso` and 0.1 for `Clime`. A vector is
#'   cross-validated. The words "cv", "ebic", "stars", "density" and "error_control" name a rule
#'   that chooses it.
#' * `alphas = NULL`: the candidates of "cv", "ebic" and "stars". By default they fall from the
#'   least penalty that gives no edge.
#' * `density = 0.03`: for "density", the share of all pairs that should be edges.
#' * `error_level = 0.05`: for "error_control", a limit on the probability of joining two variables
#'   that the true graph does not connect. It is proved for `GraphicalLasso` only.
#' * `stars_threshold = 0.05`, `n_resamples = 20`, `random_state = 0`: "stars" lowers the penalty
#'   for as long as two subsamples disagree on at most this share of the pairs; the number of
#'   subsamples; and their seed, on which [set.seed()] has no effect.
#' * `penalty = "l1"`, `gamma = NULL`, `max_steps = 30`: for `GraphicalLasso`, "adaptive", "scad"
#'   or "mcp" penalise large entries less. `gamma` is their shape, by default 0.5, 3.7 and 3, and
#'   `max_steps` the most reweightings.
#' * `penalize_diagonal`, `forbidden`, `eigenvalue_bounds`, `solver` and `certificate`: for
#'   `GraphicalLasso`, as in [graphical_lasso()].
#' * `verbose = FALSE`, `mode`, `enet_tol`, `max_iter`, `eps`: for `GraphicalLasso`, the options of
#'   scikit-learn. `verbose` prints the solver's progress, and the others have no effect.
#' * `perturb = TRUE`: for `Clime`, as in [clime()].
#' @section GraphicalLassoCV:
#' It cross-validates the penalty as scikit-learn does, and keeps the scores in `cv_results`. It
#' takes the options down to `repair`, and `cv`, `tol`, `n_jobs` and those of scikit-learn.
#' * `alphas = 4`, `n_refinements = 4`: the candidates; or their number in each round, and the
#'   number of rounds, each between the neighbours of the best so far.
#' @section Warnings:
#' Data that break the model, such as prices or codes for missing values, give a warning of class
#' `DataWarning` that names the columns and a remedy; see [preprocessing]. To silence only those,
#' use `suppressWarnings(..., classes = "DataWarning")`.
#' @return A fit, as from [best_graph()], in the data's own units, with `location` too, and the
#'   `estimator` that made it.
#' @examplesIf sparseprec_available()
#' fit <- SparsePrecision(swiss)
#' summary(fit)
#' BIC(fit)
#' GraphicalLasso(airquality[1:4], alpha = "ebic", standardize = TRUE, missing = "pairwise")
#' @export
SparsePrecision <- function(X = NULL, ...) estimate("SparsePrecision", X, ...)

#' @rdname SparsePrecision
#' @export
GraphicalLasso <- function(X = NULL, ...) estimate("GraphicalLasso", X, ...)

#' @rdname SparsePrecision
#' @export
GraphicalLassoCV <- function(X = NULL, ...) estimate("GraphicalLassoCV", X, ...)

#' @rdname SparsePrecision
#' @export
Clime <- function(X = NULL, ...) estimate("Clime", X, ...)

#' How often each edge is chosen over resamples
#'
#' @param estimator An estimator without data, such as `SparsePrecision(k = 5)`, or a fit to
#'   samples, whose options are then used.
#' @param X A matrix or data frame with a row for each sample.
#' @param ... Options by name, from the section below.
#' @section Options:
#' * `method = "subsample"`: draws rows without replacement. "bootstrap" draws with replacement,
#'   and chooses more edges.
#' * `n_resamples = 100`: the number of refits.
#' * `sample_size = NULL`: the rows in each resample, or below 1 their share. By default half for a
#'   subsample, and all for a bootstrap.
#' * `random_state = 0`: the seed, on which [set.seed()] has no effect.
#' * `n_jobs = NULL`: the number of refits to run at once. The answer does not depend on it.
#' @return A data frame of `from`, `to` and `frequency`, the most frequent first.
#' @examplesIf sparseprec_available()
#' head(edge_stability(SparsePrecision(k = 4), swiss, n_resamples = 20))
#' @export
edge_stability <- function(estimator, X, ...) {
  estimator <- as_estimator(estimator)
  if (missing(X)) refuse("A fit does not keep its samples. Pass them as X.")
  X <- as_table(X, "X")
  found <- call_python("edge_stability", list(estimator = estimator, X = X, ...), colnames(X))
  data.frame(from = colnames(X)[found$edges[, 1]], to = colnames(X)[found$edges[, 2]],
             frequency = found$frequencies)
}

#' Linear discriminant analysis with a sparse precision matrix
#'
#' @inheritParams edge_stability
#' @param y The class of each row.
#' @param ... For `PrecisionLDA`, options by name, from the section below. Otherwise ignored.
#' @param object,x A fitted classifier.
#' @param newdata Samples to classify.
#' @param type "class" for a factor, or "prob" for a matrix of probabilities.
#' @section Options:
#' * `estimator = SparsePrecision(method = "local")`: an estimator without data, such as
#'   `GraphicalLasso(alpha = 0.1)`. It is fitted to the rows less their class means.
#' * `priors = NULL`: the probability of each class, in the order of `levels(factor(y))`. By
#'   default their shares of the rows.
#' @return A classifier with `means`, `priors` and the fit `graph`.
#' @examplesIf sparseprec_available()
#' classifier <- PrecisionLDA(iris[1:4], iris$Species)
#' table(predict(classifier, iris), iris$Species)
#' @export
PrecisionLDA <- function(X, y, ...) {
  X <- as_table(X, "X")
  if (anyNA(y)) refuse("y has a missing class in row ", which(is.na(y))[1], ".")
  y <- factor(y)
  arguments <- list(X = X, y = cbind(as.integer(y)), ...)
  call_python("fit_lda", arguments, colnames(X), function(reply) {
    if (is.null(reply[["model"]])) {
      return(NULL)
    }
    dimnames(reply$means) <- list(levels(y), colnames(X))
    names(reply$priors) <- levels(y)
    colnames(reply$coefficients) <- colnames(X)
    reply$graph <- with_precision(new_fit(reply$graph, colnames(X)))
    structure(c(reply, format = 1L), class = "sparseprec_lda")
  })
}

#' @rdname PrecisionLDA
#' @export
predict.sparseprec_lda <- function(object, newdata, type = c("class", "prob"), ...) {
  X <- fitted_columns(newdata, colnames(object$means))
  probabilities <- call_python("predict_lda", list(model = object$model, X = X))
  classes <- rownames(object$means)
  dimnames(probabilities) <- list(rownames(X), classes)
  if (match.arg(type) == "prob") {
    return(probabilities)
  }
  factor(classes[max.col(probabilities, "first")], classes)
}

#' @rdname PrecisionLDA
#' @export
print.sparseprec_lda <- function(x, ...) {
  cat("Discriminant analysis of", toString(rownames(x$means)), "on this graph:\n")
  print(x$graph)
  invisible(x)
}

# The fitted variables of new data: by name if it has names, and otherwise in order.
fitted_columns <- function(newdata, variables) {
  if (is.null(colnames(newdata))) {
    if (NCOL(newdata) != length(variables)) {
      refuse("newdata must have ", length(variables), " columns.")
    }
    colnames(newdata) <- variables
  }
  columns <- match(variables, make.unique(colnames(newdata)))
  if (anyNA(columns)) refuse("newdata lacks the variable '", variables[is.na(columns)][1], "'.")
  as_table(newdata[, columns, drop = FALSE], "newdata")
}
