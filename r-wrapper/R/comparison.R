#' Test whether two groups have the same network
#'
#' Fits both groups, and again with their rows mixed. It tests the largest difference in the weight
#' of an edge, the difference in the summed absolute weights, and each edge. A p-value is
#' `(count + 1) / (n_permutations + 1)`, where `count` is the number of permutations with a
#' difference at least as large.
#'
#' Each group is standardised by itself, so means and scales do not count. The smaller group gets
#' fewer edges even from the same network: read the p-values, not the counts.
#'
#' @inheritParams edge_stability
#' @param groups For `compare_graphs`, a vector or factor that puts each row in one of two groups.
#'   They come in the order of `levels(factor(groups))`. For `plot`, the groups of the variables,
#'   as in [plot.sparseprec()].
#' @param ... For `compare_graphs`, options by name, from the section below. For `plot`, the other
#'   arguments of [plot_networks()]. Otherwise ignored.
#' @param x The answer of `compare_graphs`.
#' @section Options:
#' * `n_permutations = 1000`: each takes two fits.
#' * `paired = FALSE`: for two measurements of the same subjects, whose rows are then only swapped.
#'   `TRUE` pairs the rows of the groups in their order; a vector names each row's subject.
#' * `sample_weight = NULL`: a weight for each row. They are scaled to one mean in both groups.
#' * `random_state = 0`: the seed, on which [set.seed()] has no effect.
#' * `n_jobs = NULL`: the number of permutations to fit at once. The answer does not depend on it.
#' @return An answer with the largest difference as `statistic` and its `p_value`; each group's
#'   summed weights as `strengths` and their `strength_p_value`; `labels` and `n_samples`; both
#'   groups' fits as `results`; and `permuted_statistics` and `permuted_strength_differences`.
#'
#'   `as.data.frame` has a row for each edge of either group, the largest difference first: its
#'   weights `first` and `second`, their `difference`, its `p_value`, and that as adjusted for all
#'   pairs. `p_max` compares it with each permutation's largest difference. `p_holm` and `p_bh` are
#'   as in [p.adjust()], and need far more permutations than there are pairs.
#'
#'   `plot` draws both networks on one layout and one scale.
#' @examplesIf sparseprec_available()
#' two <- iris[iris$Species != "setosa", ]
#' found <- compare_graphs(GraphicalLasso(alpha = 0.2), two[1:4], two$Species, n_permutations = 39)
#' found
#' plot(found)
#' @export
compare_graphs <- function(estimator, X, groups, ...) {
  arguments <- refit_arguments(estimator, X, list(...))
  variables <- colnames(arguments$X)
  if (missing(groups)) refuse("Pass groups: one of two values for each row.")
  groups <- row_groups(groups, nrow(arguments$X))
  arguments$groups <- list(names = as.list(enc2utf8(levels(groups))), codes = cbind(groups))
  call_python("compare_graphs", arguments, variables, function(reply) {
    reply$results <- lapply(reply$results, new_fit, variables,
                            arguments$estimator$options[["structure"]])
    for (field in c("strengths", "n_samples")) reply[[field]] <- unlist(reply[[field]])
    for (field in c("strengths", "n_samples", "results")) names(reply[[field]]) <- levels(groups)
    pair_answer(c(reply, list(labels = levels(groups))), variables, "sparseprec_comparison")
  })
}

row_groups <- function(groups, count) {
  groups <- only_column(groups)
  if (!is.atomic(groups) || length(groups) != count) {
    refuse("groups must be a vector with one value for each of the ", count, " rows.")
  }
  labels <- attr(groups, "labels", exact = TRUE)
  groups <- factor(without_labels(groups))
  if (anyNA(groups)) refuse("groups is NA in row ", which(is.na(groups))[1], ". Leave that out.")
  titles <- names(labels)[match(levels(groups), labels)]
  if (length(titles) > 0 && !anyNA(titles) && !anyDuplicated(titles)) levels(groups) <- titles
  groups
}

#' @rdname compare_graphs
#' @export
print.sparseprec_comparison <- function(x, n = 10, ...) {
  print_pairs(x$text, x$table[setdiff(names(x$table), c("p_holm", "p_bh"))], n)
  invisible(x)
}

#' @rdname compare_graphs
#' @export
as.data.frame.sparseprec_comparison <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @rdname compare_graphs
#' @export
plot.sparseprec_comparison <- function(x, ..., groups = NULL) {
  plot_networks(x$results, ..., groups = groups)
  invisible(x)
}
