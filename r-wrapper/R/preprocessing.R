#' Prepare a table for a fit
#'
#' These bring data closer to the model of independent Gaussian rows. They are the remedies that a
#' `DataWarning` names.
#'
#' `log_returns` gives `log(price / previous price)`, which is `NA` unless both are known. A row
#' with no price at all is taken for a holiday, and the next is compared with the one before it.
#'
#' `clr` gives centred log-ratios: the logarithms, less their mean in each row. Their covariance is
#' singular, so fit them with [GraphicalLasso()].
#'
#' `prewhiten` gives the residuals of each column's regression on a constant, the row number and
#' its own last `order` values.
#'
#' `drop_copies` drops the columns that repeat an earlier one, up to scale, sign and shift.
#'
#' @param prices Positive numbers or `NA`, oldest first.
#' @param counts Counts or proportions, with no negative or missing value.
#' @param X A matrix or data frame with a row for each sample; for `prewhiten`, oldest first.
#' @param pseudocount Added to every entry first. By default 0 if all are positive, and otherwise
#'   half the smallest positive entry.
#' @param order The number of past values. With 0, only the trend is removed.
#' @param threshold A column is dropped if its absolute correlation with an earlier one that is
#'   kept reaches this.
#' @param return_indices `TRUE` gives a list of the table `X` and the `indices` of its columns.
#' @return A matrix, data frame, time series or vector, as was given, with its names. `log_returns`
#'   loses the first row, and `prewhiten` the first `order`. A sparse matrix stays sparse only in
#'   `drop_copies`.
#' @examplesIf sparseprec_available()
#' SparsePrecision(log_returns(EuStockMarkets))
#' head(prewhiten(longley))
#' clr(rbind(a = c(x = 1, y = 4), b = c(10, 40)))
#' names(drop_copies(cbind(swiss, twice = 2 * swiss$Fertility)))
#' @name preprocessing
NULL

#' @rdname preprocessing
#' @export
log_returns <- function(prices) transformed("log_returns", prices, "prices")

#' @rdname preprocessing
#' @export
clr <- function(counts, pseudocount = NULL) {
  # A plain vector is one composition, not one variable.
  if (is.vector(counts, "numeric")) {
    return(clr(t(counts), pseudocount)[1, ])
  }
  transformed("clr", counts, "counts", pseudocount = pseudocount)
}

#' @rdname preprocessing
#' @export
prewhiten <- function(X, order = 1) transformed("prewhiten", X, "X", order = order)

#' @rdname preprocessing
#' @export
drop_copies <- function(X, threshold = 1, return_indices = FALSE) {
  kept <- as.integer(call_python("drop_copies", list(X = as_table(X, "X"), threshold = threshold)))
  if (length(kept) < NCOL(X)) X <- X[, kept, drop = FALSE]
  if (as_flag(return_indices, "return_indices")) list(X = X, indices = kept) else X
}

# The answer stands for the last rows of `table`, and comes back in a table of its kind.
transformed <- function(.action, table, what, ...) {
  values <- call_python(.action, list(X = as_table(table, what), ...))
  values[is.nan(values)] <- NA
  rows <- utils::tail(seq_len(NROW(table)), nrow(values))
  if (isS4(table)) {
    table <- as_numbers(table[rows, , drop = FALSE], what)
  } else if (stats::is.ts(table)) {
    table <- stats::window(table, start = stats::time(table)[rows[1]])
  } else {
    table <- if (is.null(dim(table))) table[rows] else table[rows, , drop = FALSE]
  }
  table[] <- if (is.data.frame(table)) as.data.frame(values) else values
  table
}
