# The user's tables as numeric matrices.

as_numbers <- function(x, what) {
  is_vector <- is.atomic(x) && !is.null(x) && length(dim(x)) < 2
  if (!is_vector && length(dim(x)) != 2) {
    refuse(what, " must be a matrix or a data frame, not ", kind_of(x), ".")
  }
  if (isS4(x) && inherits(x, "sparseMatrix")) {
    # Centring fills the zeros in any case.
    require_room(dim(x), 8, "Use fewer rows or variables.")
    x <- suppressWarnings(Matrix::as.matrix(x))
  }
  x <- as.matrix(x)
  if (!is.numeric(x) && !is.logical(x)) refuse(what, " must hold numbers.")
  x
}

require_room <- function(shape, copies, remedy) {
  if (prod(shape) > 1e7) {
    call_python("require_room", list(rows = shape[1], size = shape[2], copies = copies,
                                     remedy = remedy))
  }
}

# A numeric matrix whose columns have distinct names. Ordered factors become their codes, and the
# attribute "categories" has their levels, by the name of the column.
as_table <- function(x, what) {
  categories <- list()
  if (is.data.frame(x)) {
    columns <- unclass(x)
    widths <- vapply(columns, NCOL, 1)
    is_ordered <- vapply(columns, is.ordered, TRUE)
    categories <- lapply(columns[is_ordered], levels)
    columns[] <- Map(column_numbers, columns, names(columns), what)
    x <- structure(columns, row.names = .row_names_info(x, 0), class = "data.frame")
  }
  x <- as_numbers(x, what)
  if (length(x) == 0) refuse(what, " is empty.")
  given <- if (is.null(colnames(x))) rep("", ncol(x)) else colnames(x)
  is_blank <- is.na(given) | !nzchar(given)
  colnames(x) <- enc2utf8(make.unique(ifelse(is_blank, paste0("V", seq_len(ncol(x))), given)))
  if (length(categories) > 0) {
    attr(x, "categories") <- stats::setNames(categories, colnames(x)[cumsum(widths)[is_ordered]])
  }
  x
}

column_numbers <- function(column, name, what) {
  column <- without_labels(column)
  if (is.ordered(column)) {
    return(as.integer(column))
  }
  if (is.numeric(column) || is.logical(column)) {
    return(column)
  }
  problem <- paste0("In ", what, ", variable '", name, "' is not numeric")
  if (!is.factor(column) && !is.character(column)) refuse(problem, ". Leave it out.")
  refuse(problem, ": it ", if (is.factor(column)) "is a factor with no order" else "holds words",
         ". If its values have an order, give it with ordered(x, levels = ...), from the least ",
         "up. Otherwise leave it out.")
}

only_column <- function(x) if (is.data.frame(x) && ncol(x) == 1) x[[1]] else x

# The values of one of haven's labelled vectors, with NA for those that SPSS declares missing.
without_labels <- function(x) {
  if (!inherits(x, c("haven_labelled", "labelled")) || is.factor(x)) {
    return(x)
  }
  values <- as.vector(unclass(x))
  limits <- attr(x, "na_range", exact = TRUE)
  values[values %in% attr(x, "na_values", exact = TRUE)] <- NA
  if (!is.null(limits)) values[which(values >= limits[1] & values <= limits[2])] <- NA
  values
}

# The fitted variables of new data: by name if it has names, and otherwise in order.
fitted_columns <- function(newdata, variables, categories = NULL, what = "newdata") {
  if (missing(newdata)) refuse("A fit does not keep its samples. Pass them as ", what, ".")
  if (is.null(colnames(newdata))) {
    if (NCOL(newdata) != length(variables)) {
      refuse(what, " must have ", length(variables), " columns.")
    }
    colnames(newdata) <- variables
  }
  columns <- match(variables, make.unique(colnames(newdata)))
  if (anyNA(columns)) refuse(what, " lacks the variable '", variables[is.na(columns)][1], "'.")
  newdata <- newdata[, columns, drop = FALSE]
  for (name in if (is.data.frame(newdata)) names(categories)) {
    at <- match(name, variables)
    newdata[[at]] <- with_levels(newdata[[at]], categories[[name]], name, what)
  }
  as_table(newdata, what)
}

# A code must stand for the same answer as in the fit, whatever levels the new rows have.
with_levels <- function(column, levels, name, what) {
  if (!is.factor(column) && !is.character(column)) {
    return(column)
  }
  unknown <- setdiff(as.character(column), c(levels, NA))
  if (length(unknown) > 0) {
    refuse("In ", what, ", variable '", name, "' holds '", unknown[1], "', which was not one of ",
           "its levels in the fit.")
  }
  ordered(as.character(column), levels)
}
