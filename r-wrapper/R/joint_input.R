# The data of several groups: their `labels` and `tables`. One table comes with each row's `codes`.

is_by_group <- function(x) (is.list(x) && !is.data.frame(x)) || length(dim(x)) == 3

read_group_rows <- function(X, groups, needs_order) {
  if (is.null(groups)) {
    refuse("Pass groups: the group of each row, or the name of that column. Or pass a list of ",
           "tables as X.")
  }
  if (is.character(groups) && length(groups) == 1 && NROW(X) > 1) {
    column <- match(groups, colnames(X))
    if (is.na(column)) refuse("groups names '", groups, "', but X has no such column.")
    groups <- X[, column, drop = TRUE]
    X <- X[, -column, drop = FALSE]
  }
  codes <- row_groups(groups, NROW(X))
  X <- as_table(X, "X")
  if (needs_order && nlevels(codes) > 2 && is.character(only_column(groups))) {
    refuse('penalty = "sequence" needs the order of the groups, which text such as \'',
           levels(codes)[1], "' does not give. Use factor(groups, levels = ...), numbers or dates.")
  }
  list(labels = enc2utf8(levels(codes)), tables = list(X), codes = cbind(as.integer(codes)))
}

# A table for each group, with the columns in one order. With `is_square`, the rows move alike.
read_group_tables <- function(given, what, is_square) {
  if (!is_by_group(given) || is_joint(given) || inherits(given, "sparseprec")) {
    refuse(what, " must be a list with a matrix for each group, not ", kind_of(given), ".")
  }
  if (!is.list(given)) given <- asplit(given, 3)
  if (length(given) == 0) refuse(what, " holds no group.")
  labels <- if (is.null(names(given))) character(length(given)) else names(given)
  labels <- enc2utf8(ifelse(is.na(labels) | !nzchar(labels), paste(seq_along(given)), labels))
  if (anyDuplicated(labels)) {
    refuse("Two groups of ", what, " are named '", labels[duplicated(labels)][1], "'. Rename one.")
  }
  tables <- lapply(seq_along(given), function(at) {
    as_table(given[[at]], paste0(what, "[[", deparse1(labels[at]), "]]"))
  })
  is_named <- vapply(given, function(table) !is.null(colnames(table)), TRUE)
  first <- which.max(is_named)
  tables <- lapply(seq_along(tables), function(at) {
    in_order_of(tables[[at]], tables[[first]], labels[c(at, first)], is_named[at], is_square)
  })
  list(labels = labels, tables = tables)
}

in_order_of <- function(table, first, labels, is_named, is_square) {
  groups <- paste0("the group '", labels, "'")
  if (!is_named) {
    if (ncol(table) != ncol(first)) {
      refuse("The groups have different columns: ", groups[2], " has ", ncol(first),
             " variables, but ", groups[1], " has ", ncol(table), ".")
    }
    colnames(table) <- colnames(first)
  }
  lone <- list(setdiff(colnames(first), colnames(table)), setdiff(colnames(table), colnames(first)))
  for (at in which(lengths(lone) > 0)) {
    refuse("The groups have different columns: ", groups[at], " lacks variable '", lone[[at]][1],
           "' of ", groups[3 - at], ". Keep the columns that all groups have.")
  }
  # A code must stand for the same answer in every group.
  levels <- lapply(list(table, first), attr, "categories")
  for (name in union(names(levels[[1]]), names(levels[[2]]))) {
    if (!identical(levels[[1]][[name]], levels[[2]][[name]])) {
      refuse("Variable '", name, "' has other levels in ", groups[1], " than in ", groups[2],
             ". Give it the same in all groups, with ordered(x, levels = ...).")
    }
  }
  columns <- match(colnames(first), colnames(table))
  rows <- if (is_square && nrow(table) == ncol(table)) columns else seq_len(nrow(table))
  structure(table[rows, columns, drop = FALSE], categories = levels[[2]])
}

# A number for each group, in their order: by name if they have names.
for_each_group <- function(values, labels, what) {
  if (is.list(values) && !is.object(values)) values <- unlist(values)
  if (!is.numeric(values) || length(values) != length(labels)) {
    refuse(what, " must hold a number for each of the ", length(labels), " groups.")
  }
  if (is.null(names(values))) {
    return(as.vector(values))
  }
  places <- match(labels, names(values))
  if (anyNA(places)) refuse(what, " lacks the group '", labels[is.na(places)][1], "'.")
  as.vector(values)[places]
}

options_by_group <- function(options, labels) {
  weights <- options[["weights"]]
  if (!is.null(weights) && !is.character(weights)) {
    options$weights <- for_each_group(weights, labels, "weights")
  }
  if (length(options[["n_samples"]]) > 1) {
    options$n_samples <- for_each_group(options$n_samples, labels, "n_samples")
  }
  options
}
