#' How edges, weights and centralities vary over resamples
#'
#' Refits an estimator on resampled rows. The ranges of the weights show how much the estimator
#' varies, with its shrinkage and its selection. They are not confidence intervals, and one that
#' leaves out 0 is no test: for those, see [edge_intervals()].
#'
#' @param estimator An estimator without data, such as `SparsePrecision(k = 5)`, or a fit to
#'   samples, whose options and weights are then used.
#' @param X A matrix or data frame with a row for each sample, as in [SparsePrecision()].
#' @param ... For `edge_stability`, options by name, from the section below. For `plot`, graphical
#'   parameters such as `main`. Otherwise ignored.
#' @param x The answer of `edge_stability`.
#' @param type "weights" draws the ranges. "case_dropping" draws how the centralities correlate with
#'   those of all the rows: the median over the refits, in a band from their 5% quantile to the 95%.
#' @inheritParams edge_intervals
#' @section Options:
#' * `method = "subsample"`: draws rows without replacement. "bootstrap" draws with replacement,
#'   and chooses more edges. Use that for the ranges, as bootnet does.
#' * `n_resamples = 100`: the number of refits.
#' * `sample_size = NULL`: the rows in each resample, or below 1 their share. By default half for a
#'   subsample, and all for a bootstrap.
#' * `level = 0.95`: the share of the refits' weights that each range holds, by [quantile()] of
#'   type 6. An absent edge counts as 0.
#' * `case_dropping = FALSE`: `TRUE` also tests "strength", "expected_influence", "betweenness" and
#'   "closeness", and a vector of these names tests those. Ten shares of the rows, from 5% to 75%,
#'   are dropped in `n_resamples` further refits, with at least 20 for each share.
#' * `sample_weight = NULL`: a weight for each row. Rows are drawn alike, and keep their weights.
#' * `random_state = 0`: the seed, on which [set.seed()] has no effect.
#' * `n_jobs = NULL`: the number of refits to run at once. The answer does not depend on it.
#' @return A data frame with a row for each edge that was ever chosen, the most frequent first:
#'   `from`, `to`, `frequency`, its `weight` in a refit to all the rows, `lower` and `upper`. It
#'   prints its first rows; `as.data.frame` or any subset is a plain data frame.
#'
#'   With `case_dropping`, `$cs_coefficients` has bootnet's CS coefficient for each centrality: the
#'   largest share dropped at which over 95% of the refits correlate above 0.7 with the fit to all
#'   the rows. It is `NA` for one that is the same for all variables. `$centrality_correlations`
#'   has a matrix for each, with a row for each share in `$dropped`.
#' @examplesIf sparseprec_available()
#' found <- edge_stability(GraphicalLasso(alpha = 0.2, standardize = TRUE), quakes,
#'                         method = "bootstrap", n_resamples = 40, case_dropping = "strength")
#' found
#' found$cs_coefficients
#' plot(found)
#' plot(found, type = "case_dropping")
#' @export
edge_stability <- function(estimator, X, ...) {
  arguments <- refit_arguments(estimator, X, list(...))
  variables <- colnames(arguments$X)
  call_python("edge_stability", arguments, variables, function(reply) {
    found <- pair_answer(reply, variables, NULL)
    details <- found[setdiff(names(found), c("table", "edges", "frequencies"))]
    coefficients <- unlist(details[["cs_coefficients"]])
    if (length(coefficients) > 0) {
      details$cs_coefficients <- replace(coefficients, is.nan(coefficients), NA)
    }
    structure(found$table, details = details, class = c("sparseprec_stability", "data.frame"))
  })
}

#' @export
`$.sparseprec_stability` <- function(x, name) {
  details <- attr(x, "details")
  if (name %in% setdiff(names(details), names(x))) details[[name]] else NextMethod()
}

# The heading and the details speak of the whole table, so a part of it goes without them.
#' @export
`[.sparseprec_stability` <- function(x, ...) {
  x <- as.data.frame(x)
  x[...]
}

#' @rdname edge_stability
#' @export
as.data.frame.sparseprec_stability <- function(x, row.names = NULL, optional = FALSE, ...) {
  structure(x, details = NULL, class = "data.frame")
}

#' @rdname edge_stability
#' @export
print.sparseprec_stability <- function(x, n = 10, ...) {
  # An argument of print.data.frame asks for that method.
  if (...length() > 0) print(as.data.frame(x), ...) else print_pairs(x$text, as.data.frame(x), n)
  invisible(x)
}

#' @rdname edge_stability
#' @export
plot.sparseprec_stability <- function(x, ..., type = "weights", max_edges = 40) {
  if (identical(type, "case_dropping")) {
    return(draw_case_dropping(x, list(...)))
  }
  if (!identical(type, "weights")) refuse('type must be "weights" or "case_dropping".')
  drawn <- if (x$method == "bootstrap") "bootstrap samples" else "subsamples"
  title <- sprintf("the middle %g%% of %d %s\n(not confidence intervals)", 100 * x$level,
                   x$n_resamples, drawn)
  draw_ranges(as.data.frame(x), x$weight, max_edges, title, list(...))
}

draw_case_dropping <- function(found, given) {
  if (is.null(found$dropped)) refuse("Run edge_stability with case_dropping = TRUE first.")
  bands <- lapply(found$centrality_correlations, apply, 1, stats::quantile, c(0.05, 0.5, 0.95),
                  na.rm = TRUE)
  coefficients <- found$cs_coefficients
  said <- ifelse(is.na(coefficients), "undefined", sprintf("CS %.2f", coefficients))
  # The darker colours, since thin lines need the contrast.
  marks <- data.frame(name = paste0(chartr("_", " ", names(bands)), ": ", said),
                      fill = group_colours[c(4, 2, 6, 3)][seq_along(bands)],
                      pch = 20 + seq_along(bands))
  key <- plan_legend(marks, graphics::par("fin")[1])
  line <- graphics::par("cex") * graphics::par("cin")[2]
  old <- graphics::par(mai = line * c(3, 3.5, 2, 1) + c(key$inches, 0, 0, 0), mgp = c(1.6, 0.4, 0),
                       tcl = -0.25)
  on.exit(graphics::par(old))
  shares <- found$dropped
  ylab <- new_frame(list(xlim = range(shares), ylim = range(0, 1, unlist(bands), na.rm = TRUE),
                         xlab = "share of the rows dropped",
                         ylab = "correlation with the fit to all rows"), given)
  graphics::axis(2, las = 1, cex.axis = 0.75)
  graphics::box(bty = "l")
  graphics::title(ylab = ylab$text, line = 2, cex.lab = ylab$cex)
  graphics::abline(h = 0.7, col = "grey40", lty = "dotted")
  for (at in seq_along(bands)) {
    band <- bands[[at]]
    graphics::polygon(c(shares, rev(shares)), c(band[1, ], rev(band[3, ])), border = NA,
                      col = grDevices::adjustcolor(marks$fill[at], 0.15))
    graphics::lines(shares, band[2, ], type = "o", col = marks$fill[at], bg = marks$fill[at],
                    pch = marks$pch[at], lwd = 2, cex = 0.7)
  }
  draw_legend_below(key)
  invisible(coefficients)
}
