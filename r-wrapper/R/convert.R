# Arrays cross as raw doubles, because some versions of reticulate cannot convert NumPy 2 arrays.

edge_options <- c("edges", "required", "forbidden", "start")

encode_edges <- function(edges, variables, what) {
  pairs <- edge_indices(edges, variables, what)
  loops <- pairs[pairs[, 1] == pairs[, 2], 1]
  if (length(loops) > 0) refuse(what, " joins variable '", variables[loops[1]], "' to itself.")
  lapply(seq_len(nrow(pairs)), function(row) as.list(variables[pairs[row, ]]))
}

encode <- function(x, variables, name = "") {
  if (is.null(x) || is.raw(x)) {
    x
  } else if (name %in% edge_options) {
    encode_edges(x, variables, name)
  } else if (name == "ordinal") {
    as.list(variables[variable_indices(x, variables, name)])
  } else if (name == "estimator") {
    encode(as_estimator(x), variables)
  } else if (inherits(x, "sparseprec_spec")) {
    list(.class = x$class, options = encode(x$options, variables))
  } else if (inherits(x, "sparseprec")) {
    if (name != "warm_start") refuse(name, " cannot be a fit.")
    encode_matrix(coef.sparseprec(x), name)
  } else if (!is.null(dim(x))) {
    encode_matrix(x, name)
  } else if (is.list(x)) {
    keys <- if (is.null(names(x))) rep("", length(x)) else names(x)
    Map(function(item, key) encode(item, variables, key), x, keys)
  } else {
    encode_vector(x, name)
  }
}

encode_matrix <- function(x, name) {
  x <- as_numbers(x, name)
  list(.doubles = writeBin(as.double(x), raw(), endian = "little"), dim = as.list(dim(x)),
       names = if (name %in% c("S", "X")) as.list(colnames(x)))
}

encode_vector <- function(x, name) {
  if (is.factor(x)) x <- as.character(x)
  if (!is.atomic(x) || is.complex(x)) refuse(name, " cannot be ", kind_of(x), ".")
  if (anyNA(x)) refuse(name, " must not be NA.")
  if (endsWith(name, "_degree") && !is.null(names(x))) {
    return(as.list(x))
  }
  is_sequence <- length(x) != 1 || name %in% c("ks", "alphas", "weights")
  if (is_sequence) as.list(unname(x)) else unname(x)
}

decode <- function(x) {
  if (!is.list(x)) {
    return(x)
  }
  if (is.null(x[[".doubles"]])) {
    return(lapply(x, decode))
  }
  shape <- unlist(x$dim)
  values <- readBin(as.raw(x$.doubles), "double", prod(shape), endian = "little")
  if (length(shape) == 2) dim(values) <- shape
  values
}

named <- function(matrix, variables) {
  if (!is.null(matrix)) dimnames(matrix) <- list(variables, variables)
  matrix
}

from_edges <- function(diagonal, edges, values, variables) {
  matrix <- diag(diagonal, length(variables))
  matrix[rbind(edges, edges[, 2:1])] <- values
  named(matrix, variables)
}

# A fit holds plain R values only, so that it can be saved. `format` is the version of its layout.
new_fit <- function(reply, variables) {
  fit <- c(reply, list(variables = variables, format = 1L))
  for (field in intersect(c("edges", "proved_in", "proved_out"), names(fit))) {
    storage.mode(fit[[field]]) <- "integer"
  }
  for (field in intersect(c("covariance", "input_covariance", "columns"), names(fit))) {
    fit[[field]] <- named(fit[[field]], variables)
  }
  if (!is.null(fit[["location"]])) names(fit$location) <- variables
  structure(fit, class = "sparseprec")
}

with_precision <- function(fit) {
  fit$precision <- coef.sparseprec(fit)
  fit
}
