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
  dense <- ncol(X) < wide_from
  arguments <- list(X = X, y = cbind(as.integer(y)), dense = dense, ...)
  call_python("fit_lda", arguments, colnames(X), function(reply) {
    if (is.null(reply[["model"]])) {
      return(NULL)
    }
    dimnames(reply$means) <- list(levels(y), colnames(X))
    names(reply$priors) <- levels(y)
    colnames(reply$coefficients) <- colnames(X)
    known <- arguments[["estimator"]]
    if (!is.null(known)) known <- as_estimator(known)$options[["structure"]]
    reply$graph <- with_precision(new_fit(reply$graph, colnames(X), known), dense)
    reply$categories <- attr(X, "categories")
    structure(c(reply, format = fit_format), class = "sparseprec_lda")
  })
}

#' @rdname PrecisionLDA
#' @export
predict.sparseprec_lda <- function(object, newdata, type = c("class", "prob"), ...) {
  X <- fitted_columns(newdata, colnames(object$means), object[["categories"]])
  probabilities <- call_python("predict_lda", list(model = object$model, X = X))
  as_prediction(probabilities, X, rownames(object$means), match.arg(type))
}

as_prediction <- function(probabilities, X, classes, type) {
  dimnames(probabilities) <- list(rownames(X), classes)
  if (type == "prob") {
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
