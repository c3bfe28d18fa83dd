# Arrays cross as raw doubles, because some versions of reticulate cannot convert NumPy 2 arrays.

edge_options <- c("edges", "required", "forbidden", "start")

encode_edges <- function(edges, variables, what) {
  pairs <- distinct_ends(edges, variables, what)
  lapply(seq_len(nrow(pairs)), function(row) as.list(variables[pairs[row, ]]))
}

encode <- function(x, variables, name = "") {
  if (is.null(x) || is.raw(x)) {
    x
  } else if (name %in% edge_options) {
    encode_edges(x, variables, name)
  } else if (name == "ordinal") {
    as.list(variables[variable_indices(x, variables, name)])
  } else if (name %in% c("sample_weight", "paired")) {
    encode_by_row(x, name)
  } else if (name == "estimator") {
    encode(as_estimator(x), variables)
  } else if (inherits(x, "sparseprec_spec")) {
    list(.class = x$class, options = encode(x$options, variables))
  } else if (inherits(x, c("sparseprec", "sparseprec_joint"))) {
    encode_fit(x, name)
  } else if (!is.null(dim(x))) {
    encode_matrix(x, name)
  } else if (is.list(x)) {
    keys <- if (is.null(names(x))) rep("", length(x)) else names(x)
    Map(function(item, key) encode(item, variables, key), x, keys)
  } else {
    encode_vector(x, name)
  }
}

encode_fit <- function(x, name) {
  if (name != "warm_start" || is_joint(x)) refuse(name, " cannot be ", kind_of(x), ".")
  encode_matrix(coef.sparseprec(x, sparse = FALSE), name)
}

encode_matrix <- function(x, name) {
  x <- as_numbers(x, name)
  list(.doubles = writeBin(as.double(x), raw(), endian = "little"), dim = as.list(dim(x)),
       names = if (name %in% c("S", "X")) as.list(colnames(x)),
       ordered = as.list(match(names(attr(x, "categories")), colnames(x))))
}

# A value for each row: a vector, or a table of one column.
encode_by_row <- function(x, name) {
  x <- without_labels(only_column(x))
  if (!is.atomic(x) || NCOL(x) > 1) refuse(name, " must be a vector, not ", kind_of(x), ".")
  is_numbers <- is.numeric(x) | is.logical(x)
  if (name == "sample_weight" && !is_numbers) {
    refuse("sample_weight must hold a number for each row, not ", kind_of(x), ".")
  }
  if (anyNA(x)) refuse(name, " is NA in row ", which(is.na(x))[1], ".")
  encode_vector(as.vector(x), name)
}

encode_vector <- function(x, name) {
  if (is.factor(x)) x <- as.character(x)
  if (!is.atomic(x) || is.complex(x)) refuse(name, " cannot be ", kind_of(x), ".")
  if (anyNA(x)) refuse(name, " must not be NA.")
  if (endsWith(name, "_degree") && !is.null(names(x))) {
    return(as.list(x))
  }
  is_sequence <- length(x) != 1 || name %in% c("ks", "alphas", if (!is.character(x)) "weights")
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
