estimate <- function(.class, X, ...) {
  estimator <- spec(.class, ...)
  if (is.null(X)) {
    return(estimator)
  }
  X <- as_table(X, "X")
  wrap <- function(reply) with_precision(new_fit(reply, colnames(X)))
  call_python("fit", list(estimator = estimator, X = X), colnames(X), wrap)
}

#' Estimate a network from samples
#'
#' `SparsePrecision` finds the best graph, by EBIC unless `k` is given. The others are convex.
#'
#' @param X A matrix or data frame with a row for each sample. Leave it out to describe an
#'   estimator for [PrecisionLDA()] or [edge_stability()].
#' @param ... Options of the Python estimator of the same name, with its defaults: `k` or `alpha`,
#'   `ebic_gamma`, `structure`, `missing` ("listwise" or "pairwise", for `NA`), `correlation`,
#'   `time_limit`, `certificate` and more.
#' @return A fit, as from [best_graph()], in the data's own units, with `location` too.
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
Clime <- function(X = NULL, ...) estimate("Clime", X, ...)

#' How often each edge is chosen over resamples
#'
#' @param estimator An estimator without data, such as `SparsePrecision(k = 5)`.
#' @param X A matrix or data frame with a row for each sample.
#' @param ... Options of the Python function: `method`, `n_resamples`, `sample_size` and
#'   `random_state`.
#' @return A data frame of `from`, `to` and `frequency`, the most frequent first.
#' @examplesIf sparseprec_available()
#' head(edge_stability(SparsePrecision(k = 4), swiss, n_resamples = 20))
#' @export
edge_stability <- function(estimator, X, ...) {
  X <- as_table(X, "X")
  found <- call_python("edge_stability", list(estimator = estimator, X = X, ...), colnames(X))
  data.frame(from = colnames(X)[found$edges[, 1]], to = colnames(X)[found$edges[, 2]],
             frequency = found$frequencies)
}

#' Linear discriminant analysis with a sparse precision matrix
#'
#' @inheritParams edge_stability
#' @param y The class of each row.
#' @param ... For `PrecisionLDA`, the options `estimator`, such as `GraphicalLasso(alpha = 0.1)`,
#'   and `priors`. Otherwise ignored.
#' @param object,x A fitted classifier.
#' @param newdata Samples to classify.
#' @param type "class" for a factor, or "prob" for a matrix of probabilities.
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
