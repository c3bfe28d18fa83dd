#' The evidence for and against each edge
#'
#' Drops each edge of a best graph in turn, or adds each absent one, refits the other entries, and
#' gives the change in the criterion. That tells evidence of absence from absence of evidence.
#'
#' A change near 0 is a close call. A large one means that the data need the edge or, for an absent
#' pair, that it would add little: there the change is at most the `price` of an edge. With a
#' number for `k` an edge has no price, and the change is the deviance, negative for an addition.
#' Other edges are not chosen again, so two that could stand in for each other may both look needed.
#'
#' @param x A fit of [SparsePrecision()] or [best_graph()]; for the methods, the answer.
#' @param S The matrix that was solved, which is checked. Only the fits of a path, a comparison or
#'   a classifier need it: the others hold their own.
#' @param pairs The pairs to try: a two-column matrix or data frame of names, or of indices from 1.
#'   By default all, which takes the memory of several dense matrices.
#' @param method "exact" refits for each pair, and "approximate" uses a quadratic model of the loss.
#'   "auto" spends about ten seconds' work on refits, on the closest calls if not on all.
#' @param threads The number of threads; all cores by default.
#' @param max_edges Only this many are drawn, the closest calls; `NULL` for all.
#' @param ... For `plot`, graphical parameters such as `main`. Otherwise ignored.
#' @inheritParams edge_intervals
#' @return An answer with `price` and `unit`: "EBIC points", "deviance" or, where the number of
#'   samples is not known, "objective". `as.data.frame` has a row for each pair, the least change
#'   first: `from`, `to`, `is_edge`, `change`, `is_exact` (whether it was refitted) and `is_allowed`
#'   (whether the changed graph keeps to `k` and the structure). `plot` returns the rows that it
#'   drew, invisibly.
#' @examplesIf sparseprec_available()
#' evidence <- edge_evidence(SparsePrecision(attitude))
#' evidence
#' plot(evidence)
#' @export
edge_evidence <- function(x, S = NULL, pairs = NULL, method = "auto", threads = NULL) {
  held <- held_result(x)
  if (is.null(held$search)) {
    refuse("edge_evidence needs a fit of SparsePrecision or best_graph, not of ", x$kind, ". For ",
           "any fit, see edge_intervals and edge_stability.")
  }
  if (!is.null(S)) {
    S <- as_table(S, "S")
  } else {
    S <- if (is.null(x[["solved_for"]])) x[["input_covariance"]] else x[["solved_for"]]
    if (is.null(S)) refuse("This fit does not hold the matrix that was solved. Pass it as S.")
  }
  if (!is.null(pairs)) pairs <- encode_edges(pairs, x$variables, "pairs")
  arguments <- list(held = held, S = S, pairs = pairs, method = method, threads = threads)
  call_python("edge_evidence", arguments, x$variables, function(reply) {
    pair_answer(reply, x$variables, "sparseprec_evidence")
  })
}

#' @rdname edge_evidence
#' @export
print.sparseprec_evidence <- function(x, n = 10, ...) {
  is_idle <- names(x$table) %in% c("is_exact", "is_allowed")
  is_idle[is_idle] <- vapply(x$table[is_idle], all, TRUE)
  print_pairs(x$text, x$table[!is_idle], n)
  invisible(x)
}

#' @rdname edge_evidence
#' @export
as.data.frame.sparseprec_evidence <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @rdname edge_evidence
#' @export
plot.sparseprec_evidence <- function(x, ..., max_edges = 40) {
  shown <- x$table[first_rows(nrow(x$table), max_edges), ]
  marks <- data.frame(name = c("an edge, if dropped", "an absent pair, if added"),
                      fill = c(ink, "white"), pch = 21)
  titles <- list(main = "how much worse the graph becomes when one pair is changed",
                 xlab = paste("change in", x$unit),
                 ylab = count_of_pairs("closest", nrow(shown), nrow(x$table)))
  draw_pairs(shown, shown$change, 0 * shown$change, shown$change,
             c(undecided, ink)[1 + shown$is_edge], titles, list(...),
             fills = marks$fill[2 - shown$is_edge],
             key = plan_legend(marks, graphics::par("fin")[1]))
  invisible(shown)
}
