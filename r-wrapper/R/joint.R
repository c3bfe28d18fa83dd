#' A graph for each of several groups
#'
#' Patients and controls, or successive years, often share most of a network. The joint graphical
#' lasso gives each group its own graph, and lets the groups pool their evidence.
#' `JointGraphicalLasso` takes samples and can choose the penalties, and `joint_graphical_lasso`
#' takes matrices.
#'
#' It minimises the weighted sum over the groups of `sum(S * T) - log det T` plus, for each entry
#' off the diagonal, `alpha` times its absolute values and `coupling` times the `penalty`. Both
#' triangles count. The diagonal is free, whereas the package JGL fuses it.
#'
#' A differing edge is no finding: chance makes some, and the coupling hides others. To test two
#' groups, use [compare_graphs()] with an estimator of one graph.
#'
#' @param X The samples of all the groups, as for [SparsePrecision()], or a list with a table for
#'   each. The list's names label the groups, and the columns are matched by name. With
#'   `covariance = "precomputed"`, a list of matrices.
#' @param groups For one table, the group of each row, or the name of that column of `X`. The groups
#'   come in the order of `levels(factor(groups))`. A sequence of more than two needs a factor,
#'   numbers or dates, since "day10" sorts before "day2".
#' @param covariances A list with a semidefinite covariance or correlation matrix for each group,
#'   used exactly as given, or an array whose third index is the group.
#' @param alpha,coupling The penalties on the edges, and on what sets the groups apart. With
#'   `coupling = 0` they are fitted apart.
#' @param ... Options by name, from the sections below.
#' @param sample_weight How much each row counts within its group. A list's tables stand in turn.
#' @section Options of both:
#' * `penalty = "group"`: the Euclidean norm of an entry over the groups, which favours the same
#'   edges. "fused" sums its absolute differences between all pairs of groups, which favours the
#'   same values too, and "sequence" those between neighbours, for a network that changes in time.
#' * `weights`: how much each group's likelihood counts, in their order or by name; 1 by default.
#'   `JointGraphicalLasso` also takes "size", for each group's number of rows over the mean number.
#' * `tol`, `time_limit` and `threads`: as in [graphical_lasso()].
#' @section Options of JointGraphicalLasso:
#' * `alpha = NULL`, `coupling = NULL`: each is a number, a vector of candidates, or left to a
#'   search: by "ebic" or "cv" if it says so, and with `NULL` by the criterion of the other.
#' * `criterion = NULL`: "ebic" or "cv", if neither penalty names it. By default "cv" for a vector,
#'   and otherwise "ebic", which judges the zeros and the fused entries by a refit with no penalty.
#' * `standardize = TRUE`: solves for each group's own correlations, so that a difference in
#'   variances is no difference in the network.
#' * `n_samples = NULL`: for precomputed matrices, one number or one for each group.
#' * `missing`, `correlation`, `ordinal`, `constant`, `covariance`, `assume_centered`, `repair`,
#'   `ebic_gamma`, `cv` and `n_jobs`: the shared options of [SparsePrecision()]. Folds split each
#'   group alike.
#' @section Options of joint_graphical_lasso:
#' * `warm_start = NULL`: a joint fit of as many groups and variables. It changes the time taken,
#'   not the answer.
#' @return A joint fit, with [these methods][joint-methods]. It holds:
#' * `groups`, and by their names `precisions` and `covariances` in the data's own units, `weights`
#'   and `n_samples`.
#' * `graphs`: each group as an ordinary fit, for any table, picture or report. It has no bound of
#'   its own: its status is "unproved", and its objective is its loss alone.
#' * `objective`, `lower_bound`, `gap`, `status`: for the whole fit. There is no certificate.
#' * `edges`, `shared_edges`, `differing_edges`: the indices of the edges of any group, of every
#'   group, and of those that differ. Under "group" an edge differs if some group lacks it or its
#'   sign changes, and otherwise if its entries are not all equal in the matrices that were solved.
#'   A shared edge can differ too.
#' * `alpha`, `coupling`, and as `tuning` the candidates and their scores, if any were compared.
#' @references Danaher, Wang and Witten (2014), The joint graphical lasso for inverse covariance
#'   estimation across multiple classes. JRSS B 76.
#' @examplesIf sparseprec_available()
#' fit <- JointGraphicalLasso(iris, "Species")
#' summary(fit)
#' plot(fit)
#' matrices <- lapply(split(iris[1:4], iris$Species), cor)
#' joint_graphical_lasso(matrices, 0.2, 0.1, penalty = "fused")$precisions$setosa
#' @export
JointGraphicalLasso <- function(X, groups = NULL, ..., sample_weight = NULL) {
  if (missing(X)) refuse("Pass the samples as X. A joint estimator cannot be used without them.")
  estimator <- spec("JointGraphicalLasso", ...)
  options <- estimator$options
  is_precomputed <- !is.null(options[["covariance"]])
  if (is_by_group(X) || is_precomputed) {
    data <- read_group_tables(X, "X", is_precomputed)
    if (!is.null(groups)) refuse("X holds a table for each group, so leave out groups.")
  } else {
    data <- read_group_rows(X, groups, identical(options[["penalty"]], "sequence"))
  }
  sent <- replace(estimator, "options", list(options_by_group(options, data$labels)))
  call_joint("fit_joint", data, list(estimator = sent, sample_weight = sample_weight),
             list(estimator = estimator, sample_weight = sample_weight))
}

#' @rdname JointGraphicalLasso
#' @export
joint_graphical_lasso <- function(covariances, alpha, coupling, ...) {
  data <- read_group_tables(covariances, "covariances", is_square = TRUE)
  options <- options_by_group(list(alpha = alpha, coupling = coupling, ...), data$labels)
  start <- options[["warm_start"]]
  if (!is.null(start)) {
    if (!is_joint(start)) refuse("warm_start must be a joint fit, not ", kind_of(start), ".")
    options$held_start <- lapply(unname(start$graphs), held_result)
    options$warm_start <- NULL
  }
  call_joint("joint_graphical_lasso", data, options)
}

# `known` has the fields that R adds to the fit.
call_joint <- function(action, data, options, known = NULL) {
  first <- data$tables[[1]]
  given <- list(labels = as.list(data$labels), tables = lapply(data$tables, \(X) list(X = X)))
  given$codes <- data[["codes"]]
  call_python(action, c(given, options), colnames(first), function(reply) {
    new_joint(c(reply, known), data$labels, colnames(first), attr(first, "categories"))
  })
}

new_joint <- function(fit, labels, variables, categories) {
  fit$graphs <- lapply(stats::setNames(fit$graphs, labels), function(reply) {
    reply$categories <- categories
    with_precision(new_fit(reply, variables))
  })
  of_each <- function(field) lapply(fit$graphs, `[[`, field)
  fit$precisions <- of_each("precision")
  fit$covariances <- of_each("covariance")
  fit$n_samples <- unlist(of_each("n_samples"))
  fit$weights <- stats::setNames(unlist(fit$weights), labels)
  for (field in c("edges", "shared_edges", "differing_edges")) {
    storage.mode(fit[[field]]) <- "integer"
  }
  columns <- c(list(variables[fit$ends[, 1]], variables[fit$ends[, 2]]),
               lapply(fit$table[1:2], as.logical), fit$table[-(1:2)])
  names(columns) <- c("from", "to", "shared", "differs", paste0("partial_correlation_", labels))
  fit$table <- list2DF(columns)
  fit$ends <- NULL
  structure(c(fit, list(groups = labels, variables = variables, format = fit_format)),
            class = "sparseprec_joint")
}
