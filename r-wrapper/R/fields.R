# A fit holds plain R values only, so that it can be saved. `format` is the version of its layout.
# Format 1 lacks `problem`, `scale` and `search`, and its single fits always hold dense matrices.
fit_format <- 2L

# `diagonal`, `edges` and `values` are the graph's precision matrix. Hidden factors take
# `tcrossprod(root)` from it, which leaves that of the observed variables.
count_factors <- function(x) if (is.null(x[["loadings"]])) 0L else ncol(x[["loadings"]])

# From this many variables, a fit to samples keeps no dense matrix of its own.
wide_from <- 4000

new_fit <- function(reply, variables, structure = NULL) {
  fit <- c(reply, list(variables = variables, format = fit_format))
  for (field in intersect(c("edges", "proved_in", "proved_out"), names(fit))) {
    storage.mode(fit[[field]]) <- "integer"
  }
  for (field in intersect(c("covariance", "input_covariance", "columns"), names(fit))) {
    fit[[field]] <- named(fit[[field]], variables)
  }
  for (field in intersect(c("location", "scale", "spread"), names(fit))) {
    names(fit[[field]]) <- variables
  }
  if (!is.null(fit[["loadings"]])) {
    dimnames(fit$loadings) <- list(variables, sprintf("factor%d", seq_len(ncol(fit$loadings))))
  }
  fit$problem$structure <- structure
  class(fit) <- "sparseprec"
  fit
}

with_precision <- function(fit, dense = TRUE) {
  if (dense) fit$precision <- coef.sparseprec(fit, sparse = FALSE)
  fit
}

from_edges <- function(diagonal, edges, values, variables, sparse) {
  size <- length(variables)
  if (is.null(sparse)) sparse <- size > 16000
  if (as_flag(sparse, "sparse")) {
    kept <- which(rep_len(diagonal, size) != 0)
    return(Matrix::sparseMatrix(c(kept, edges[, 1]), c(kept, edges[, 2]),
                                x = c(diagonal[kept], values), dims = c(size, size),
                                dimnames = list(variables, variables), symmetric = TRUE))
  }
  if (size > 16000) require_room(c(size, size), 2, "Pass sparse = TRUE.")
  matrix <- diag(diagonal, size)
  matrix[rbind(edges, edges[, 2:1])] <- values
  named(matrix, variables)
}

graph_of <- function(x) {
  require_one_graph(x)
  list(diagonal = cbind(x$diagonal), pairs = x$edges, values = cbind(x$values))
}

# All that Python needs to rebuild the result behind a fit.
held_result <- function(x) {
  graph <- graph_of(x)
  x <- unclass(x)
  if (is.null(x[["problem"]])) {
    refuse("This fit was stored by an earlier version, without its settings. Fit it again.")
  }
  fields <- c("problem", "objective", "lower_bound", "status", "seconds", "certificate", "columns",
              "search", "proved_in", "proved_out", "loadings", "root")
  scale <- if (is.null(x[["scale"]])) rep(1, length(x$variables)) else x[["scale"]]
  c(list(graph = graph, names = as.list(x$variables), scale = cbind(scale)),
    sapply(fields, function(field) x[[field]], simplify = FALSE))
}

# The fields that a fit builds when they are read, if it does not hold them. Each is NULL where the
# fit has nothing to build it from.
builders <- list(
  precision = function(x) coef.sparseprec(x),
  sparse_precision = function(x) coef.sparseprec(x, sparse = TRUE),
  low_rank = function(x) {
    if (!is.null(x[["root"]])) {
      size <- length(x$variables)
      if (size > 16000) require_room(c(size, size), 3, "Use coef(fit, sparse = TRUE) instead.")
      named(tcrossprod(x[["root"]]), x$variables)
    }
  },
  covariance = function(x) {
    if (!is.null(x[["problem"]]) && is.null(x[["columns"]])) {
      dense_field(x, "covariance", list(held = held_result(x)))
    }
  },
  input_covariance = function(x) {
    if (!is.null(x[["solved_for"]])) dense_field(x, "input_covariance", unclass(x)["solved_for"])
  },
  proved_out = function(x) {
    if (!is.null(x[["search"]])) {
      pairs <- call_python("proved_out", list(held = held_result(x)))
      matrix(as.integer(pairs), ncol = 2)
    }
  }
)

dense_field <- function(x, action, arguments) {
  require_room(rep(length(x$variables), 2), 5, "Use coef(fit, sparse = TRUE) instead.")
  named(call_python(action, arguments), x$variables)
}

is_unbuilt <- function(x, name) {
  is.character(name) && length(name) == 1 && name %in% setdiff(names(builders), names(x))
}

#' @export
`$.sparseprec` <- function(x, name) if (is_unbuilt(x, name)) builders[[name]](x) else NextMethod()

#' @export
`[[.sparseprec` <- function(x, i, ...) if (is_unbuilt(x, i)) builders[[i]](x) else NextMethod()
