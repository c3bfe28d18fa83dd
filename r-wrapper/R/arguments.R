# Checks of what the user passed, which need R's own view of it.

kind_of <- function(x) {
  if (inherits(x, "sparseprec")) {
    "a fit"
  } else if (is_joint(x)) {
    "a joint fit"
  } else if (inherits(x, "sparseprec_spec")) {
    paste0(x$class, "()")
  } else if (is.null(x)) {
    "NULL"
  } else {
    paste0("an object of class '", class(x)[1], "'")
  }
}

is_joint <- function(x) inherits(x, "sparseprec_joint")

require_one_graph <- function(x, what = "x") {
  if (is_joint(x)) {
    refuse("A joint fit has a graph for each group, and this takes one graph. Pass one of them, ",
           "such as fit$graphs[[", deparse1(x$groups[1]), "]].")
  }
  if (!inherits(x, "sparseprec")) refuse(what, " must be a fit, not ", kind_of(x), ".")
}

# Pairs of names or indices, as a two-column matrix of indices.
edge_indices <- function(edges, variables, what) {
  if (inherits(edges, "sparseprec")) edges <- edges$edges
  if (is.data.frame(edges)) edges <- as.matrix(edges[seq_len(min(2, ncol(edges)))])
  if (is.list(edges) && !is.object(edges)) edges <- do.call(rbind, lapply(edges, unlist))
  if (length(edges) == 0) {
    return(matrix(0L, 0, 2))
  }
  if (!is.atomic(edges)) refuse(what, " cannot be ", kind_of(edges), ".")
  if (is.factor(edges)) edges <- as.character(edges)
  if (is.null(dim(edges))) edges <- rbind(edges)
  if (ncol(edges) != 2) refuse(what, " must have two columns: the ends of each edge.")
  matrix(variable_indices(c(edges), variables, what), ncol = 2)
}

distinct_ends <- function(edges, variables, what) {
  pairs <- edge_indices(edges, variables, what)
  loops <- pairs[pairs[, 1] == pairs[, 2], 1]
  if (length(loops) > 0) refuse(what, " joins variable '", variables[loops[1]], "' to itself.")
  pairs
}

variable_indices <- function(given, variables, what) {
  indices <- match(given, if (is.character(given)) variables else seq_along(variables))
  if (is.character(given) && anyNA(indices)) {
    refuse(what, " names '", given[is.na(indices)][1], "', but no variable has that name.")
  }
  if (anyNA(indices) || is.logical(given)) {
    refuse(what, " must hold names, or whole numbers from 1 to ", length(variables), ".")
  }
  indices
}

as_choice <- function(value, choices, what) {
  if (identical(value, choices)) value <- choices[1]
  at <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(at)) refuse(what, " must be ", paste0('"', choices, '"', collapse = " or "), ".")
  choices[at]
}

as_flag <- function(value, what) {
  flag <- if (is.atomic(value) && length(value) == 1) as.logical(value) else NA
  if (is.na(flag)) refuse(what, " must be TRUE or FALSE.")
  flag
}

# An estimator without data: as given, or the one that made a fit.
as_estimator <- function(x) {
  if (is_joint(x)) {
    refuse("estimator must fit one graph to one table, but a joint fit has a graph for each ",
           "group. Pass one such as GraphicalLasso(alpha = 0.1) or SparsePrecision().")
  }
  if (inherits(x, "sparseprec") && !is.null(x[["estimator"]])) x <- x[["estimator"]]
  if (inherits(x, "sparseprec")) {
    refuse("This fit does not say how to refit it. Pass an estimator like SparsePrecision(k = 5).")
  }
  if (!inherits(x, "sparseprec_spec") || x$class == "Structure") {
    refuse("estimator must be a fit, or one like SparsePrecision(k = 5), not ", kind_of(x), ".")
  }
  x
}
