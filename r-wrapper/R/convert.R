# Arrays cross as raw doubles, because some versions of reticulate cannot convert NumPy 2 arrays.

edge_options <- c("edges", "required", "forbidden", "start")

# A numeric matrix whose columns have distinct names.
as_table <- function(x, what) {
  if (is.data.frame(x)) {
    is_numeric <- vapply(x, function(column) is.numeric(column) || is.logical(column), TRUE)
    if (!all(is_numeric)) {
      refuse("In ", what, ", variable '", names(x)[!is_numeric][1], "' is not numeric. ",
             "Leave it out.")
    }
  }
  x <- as.matrix(x)
  if (!is.numeric(x) && !is.logical(x)) refuse(what, " must hold numbers.")
  given <- if (is.null(colnames(x))) rep("", ncol(x)) else colnames(x)
  is_blank <- is.na(given) | !nzchar(given)
  colnames(x) <- enc2utf8(make.unique(ifelse(is_blank, paste0("V", seq_len(ncol(x))), given)))
  x
}

encode_edges <- function(edges, variables, what) {
  if (inherits(edges, "sparseprec")) edges <- edges$edges
  if (is.data.frame(edges)) edges <- as.matrix(edges[1:2])
  if (is.list(edges)) edges <- do.call(rbind, edges)
  if (length(edges) == 0) {
    return(list())
  }
  if (is.null(dim(edges))) edges <- rbind(edges)
  if (ncol(edges) != 2) refuse(what, " must have two columns: the ends of each edge.")
  if (is.numeric(edges)) {
    if (!all(edges %in% seq_along(variables))) {
      refuse(what, " must hold names, or whole numbers from 1 to ", length(variables), ".")
    }
    edges <- matrix(variables[c(edges)], ncol = 2)
  }
  lapply(seq_len(nrow(edges)), function(row) as.list(unname(edges[row, ])))
}

encode <- function(x, variables, name = "") {
  if (is.null(x) || is.raw(x)) {
    x
  } else if (name %in% edge_options) {
    encode_edges(x, variables, name)
  } else if (inherits(x, "sparseprec_spec")) {
    list(.class = x$class, options = encode(x$options, variables))
  } else if (is.list(x) && !is.data.frame(x)) {
    keys <- if (is.null(names(x))) rep("", length(x)) else names(x)
    Map(function(item, key) encode(item, variables, key), x, keys)
  } else {
    encode_numbers(x, name)
  }
}

encode_numbers <- function(x, name) {
  if (!is.null(dim(x))) {
    x <- as.matrix(x)
    bytes <- writeBin(as.double(x), raw(), endian = "little")
    return(list(.doubles = bytes, dim = as.list(dim(x)), names = if (name %in% c("S", "X")) {
      as.list(colnames(x))
    }))
  }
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
