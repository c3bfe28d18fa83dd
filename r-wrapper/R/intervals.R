#' Confidence intervals for the partial correlations
#'
#' An interval and a p-value for every pair of variables. They do not rest on any fit, so they hold
#' whatever graph was chosen. Each holds by itself: to search among the pairs, use the adjusted
#' p-values.
#'
#' `confint` of a fit calls `edge_intervals` with the fit's variables, weights and options for
#' reading the data. Its intervals surround the estimates of `edge_intervals`, not the fit's own
#' weights, which selection or a penalty has moved.
#'
#' @param X A matrix or data frame with a row for each sample, as in [SparsePrecision()].
#' @param level The probability that an interval covers its true value.
#' @param ... For `edge_intervals` and `confint` of a fit, options by name, from the section below.
#'   For `plot`, graphical parameters such as `main`. Otherwise ignored.
#' @param object,x The answer of `edge_intervals` or, for `confint`, a fit.
#' @param parm The pairs to give: names such as "Fertility--Education", row numbers of the whole
#'   answer, or a two-column matrix or data frame of the pairs' ends. A fit stands for its edges.
#'   By default all pairs.
#' @param n The number of rows to print.
#' @param max_edges Only this many are drawn, the largest in size; `NULL` for all. Up to 60 are
#'   named. An interval that holds 0 is grey.
#' @param row.names,optional Ignored.
#' @section Options:
#' * `method = "auto"`: "fisher" is Fisher's z, for complete Gaussian rows. "jackknife" estimates
#'   the variance from the rows, and so allows for heavy tails, ranks, ratings, weights and `NA`.
#'   Both need many more rows than variables. "desparsified" conditions each pair on its estimated
#'   neighbours only, and needs complete Gaussian rows and a sparse graph. "auto" takes it below
#'   about 1.5 rows for each variable, and otherwise the first of the other two that applies.
#' * `sample_weight = NULL`: a sampling weight for each row. These are not counts of rows.
#' * `correlation = "pearson"`, `ordinal = NULL`, `missing = "error"`, `constant = "error"`,
#'   `assume_centered = FALSE`, `covariance = NULL`, `n_samples = NULL`: how `X` is read, as in
#'   [SparsePrecision()]. A precomputed matrix is taken for Pearson's, of complete rows.
#' * `threads = NULL`, `n_jobs = NULL`: the threads of "desparsified", all cores by default; and
#'   the number of the jackknife's estimates to make at once, one by default.
#' @return `edge_intervals` gives the matrices `estimate`, `lower`, `upper` and `p_value`, and
#'   `level`, `method` and `n_samples`. Like `lm` it keeps its data, so that `confint` can give
#'   another level.
#'
#'   `as.data.frame` has a row for each pair, the largest estimate first, with the p-value also as
#'   adjusted by Holm's rule (`p_holm`) and by Benjamini and Hochberg's (`p_bh`). For other rules,
#'   use [p.adjust()].
#'
#'   `confint` gives a matrix with a row for each pair. `plot` returns the rows that it drew,
#'   invisibly.
#' @examplesIf sparseprec_available()
#' found <- edge_intervals(attitude)
#' found
#' plot(found)
#' confint(found, "rating--complaints", level = 0.9)
#' fit <- SparsePrecision(attitude)
#' confint(fit, parm = fit, X = attitude)
#' @export
edge_intervals <- function(X, level = 0.95, ...) {
  if (inherits(X, "sparseprec")) {
    refuse("Intervals come from the samples. Pass those as X, or call confint(fit, X = samples).")
  }
  intervals_for(list(X = as_table(X, "X"), ...), level)
}

intervals_for <- function(arguments, level) {
  variables <- colnames(arguments$X)
  call_python("edge_intervals", c(arguments, list(level = level)), variables, function(reply) {
    matrices <- c("estimate", "lower", "upper", "p_value")
    reply[matrices] <- lapply(reply[matrices], named, variables)
    pair_answer(c(reply, list(arguments = arguments)), variables, "sparseprec_intervals")
  })
}

#' @rdname edge_intervals
#' @importFrom stats confint
#' @export
confint.sparseprec_intervals <- function(object, parm, level = object$level, ...) {
  if (!identical(level, object$level)) object <- intervals_for(object$arguments, level)
  variables <- object$variables
  name_pairs <- function(pairs) paste(variables[pairs[, 1]], variables[pairs[, 2]], sep = "--")
  pairs <- which(lower.tri(object$estimate), arr.ind = TRUE)[, 2:1, drop = FALSE]
  if (!missing(parm) && is.atomic(parm) && is.null(dim(parm))) {
    pairs <- rbind(pairs, if (is.character(parm)) pairs[, 2:1])
    rows <- match(parm, if (is.character(parm)) name_pairs(pairs) else seq_len(nrow(pairs)))
    if (anyNA(rows)) {
      refuse("parm has '", parm[is.na(rows)][1], "', which is no pair. Give names such as '",
             name_pairs(pairs)[1], "', row numbers, or a two-column matrix of the pairs' ends.")
    }
    pairs <- pairs[rows, , drop = FALSE]
  } else if (!missing(parm)) {
    if (inherits(parm, "sparseprec")) parm <- matrix(parm$variables[parm$edges], ncol = 2)
    pairs <- distinct_ends(parm, variables, "parm")
  }
  ends <- paste(format(50 * (1 + c(-1, 1) * level), trim = TRUE, digits = 3), "%")
  matrix(c(object$lower[pairs], object$upper[pairs]), ncol = 2,
         dimnames = list(name_pairs(pairs), ends))
}

#' @rdname edge_intervals
#' @export
confint.sparseprec <- function(object, parm, level = 0.95, X, ...) {
  require_plain_model(object)
  if (missing(X)) {
    if (missing(parm) || !all(object$variables %in% colnames(parm))) {
      refuse("A fit does not keep its samples. Pass them as X: confint(fit, X = samples).")
    }
    return(confint.sparseprec(object, level = level, X = parm, ...))
  }
  reading <- c("covariance", "n_samples", "correlation", "ordinal", "missing", "constant",
               "assume_centered")
  own <- object[["estimator"]]$options
  options <- with_weights_of(object, list(...))
  options <- c(options, own[setdiff(intersect(names(own), reading), names(options))])
  # The rows of a precomputed matrix must keep the order of its columns.
  X <- if (is.null(options[["covariance"]])) {
    fitted_columns(X, object$variables, object[["categories"]], "X")
  } else {
    as_table(X, "X")
  }
  confint.sparseprec_intervals(intervals_for(c(list(X = X), options), level), parm)
}

#' @rdname edge_intervals
#' @export
print.sparseprec_intervals <- function(x, n = 10, ...) {
  print_pairs(x$text, x$table, n)
  invisible(x)
}

#' @rdname edge_intervals
#' @export
as.data.frame.sparseprec_intervals <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @rdname edge_intervals
#' @export
plot.sparseprec_intervals <- function(x, ..., max_edges = 40) {
  title <- sprintf("%g%% confidence intervals, each for one pair", 100 * x$level)
  draw_ranges(x$table, x$table$estimate, max_edges, title, list(...))
}

#' @export
confint.sparseprec_joint <- function(object, parm, level = 0.95, ...) require_plain_model(object)

require_plain_model <- function(fit) {
  if (is_joint(fit) || !is.null(fit[["problem"]][["group"]])) {
    refuse("Intervals know of no joint fit. Pass one group's samples to edge_intervals, or test ",
           "two groups with compare_graphs.")
  }
  if (count_factors(fit) > 0) {
    refuse("Intervals know of no hidden factors, so they would not be about this fit's edges. Use ",
           "edge_stability, which refits the factors.")
  }
}
