# The dot keeps R from taking an option such as `n` for a short form of the first argument.
solve_matrix <- function(.action, S, ...) {
  S <- as_table(S, "S")
  wrap <- function(reply) {
    reply$input_covariance <- S
    with_precision(new_fit(reply, colnames(S), list(...)[["structure"]]))
  }
  call_python(.action, list(S = S, ...), colnames(S), wrap)
}

solve_path <- function(.action, S, ...) {
  S <- as_table(S, "S")
  call_python(.action, list(S = S, ...), colnames(S), function(reply) {
    grid <- setdiff(names(reply), "fits")
    fits <- lapply(reply$fits, new_fit, colnames(S), list(...)[["structure"]])
    structure(stats::setNames(fits, reply[[grid]]), class = "sparseprec_path", grid = grid)
  })
}

#' The best sparse graph, with a proved gap
#'
#' Minimises `sum(S * T) - log det T + ridge / 2 * sum(T^2) + edge_cost * edges` over positive
#' definite `T` with at most `k` edges. `fit_graph` fits a graph that is given.
#'
#' @param S A covariance or correlation matrix, used exactly as given.
#' @param k The most edges; `NULL` for no limit.
#' @param ks Several such limits.
#' @param edges A two-column matrix or data frame of names, or of indices from 1.
#' @param objective The value of `sum(S * T) - log det T` at some feasible matrix.
#' @param ... Options by name, from the sections below.
#' @section Options of best_graph and best_graph_path:
#' * `edge_cost = 0`: the price of an edge. For BIC it is `log(n) / n`; EBIC adds `4 * gamma *
#'   log(p) / n`.
#' * `big_m = NULL`: a limit on the size of the entries. A number limits those off the diagonal,
#'   and a matrix each entry, with `Inf` for none. "safe" derives limits that cut off no best
#'   graph, and needs a nonsingular `S`.
#' * `ridge = 0`: the weight of the penalty on the squared entries. Any positive value gives an
#'   estimate even for a singular `S`.
#' * `structure = NULL`: prior knowledge of the graph, from [Structure()].
#' * `method = "auto"`: "branch" proves by branch and bound, "cuts" by cutting planes, and "local"
#'   only searches. "auto" picks by the structure.
#' * `start = NULL`: one more graph to search from: a fit, or a two-column matrix or data frame of
#'   names, or of indices from 1.
#' * `polish = TRUE`: `FALSE` ends the search at its first local optima, which is quicker and a
#'   little worse.
#' * `strengthen = TRUE`: with `method = "cuts"`, `FALSE` runs the cut loop as published. Not for a
#'   path.
#' * `n_samples = NULL`: the number of samples behind `S`, for [logLik()] and the gap in EBIC
#'   points.
#' * `tol = 1e-6`, `rel_tol = 0`: a fit is optimal when `gap <= max(tol, rel_tol *
#'   abs(objective))`.
#' * `time_limit = NULL`: seconds, for a whole path too. Without it the proof has a fixed budget of
#'   about ten seconds, and every run gives the same answer.
#' * `threads = NULL`: the number of threads; all cores by default.
#' * `certificate = FALSE`: `TRUE` keeps a proof in the fit, for [verify()].
#' @section Options of fit_graph and entry_bounds:
#' `entry_bounds` takes only `threads`.
#' * `big_m` (but not "safe"), `ridge`, `tol`, `time_limit`, `threads` and `certificate`: as above.
#' * `solver = "auto"`: "newton", "lbfgs", or coordinate descent by "greedy_primal", "greedy_dual",
#'   "block_primal" or "block_dual". All reach the same answer.
#' @return A fit, with `precision`, `covariance`, `edges`, `objective`, `lower_bound`, `gap` and
#'   `status`, and the settings as `problem`; see [sparseprec-methods]. A path is a list of fits,
#'   whose matrices are built when read. `entry_bounds` gives the matrices `lower` and `upper`,
#'   which enclose every precision matrix at least as good as `objective`.
#' @examplesIf sparseprec_available()
#' S <- cor(swiss)
#' fit <- best_graph(S, k = 6)
#' summary(fit)
#' best_graph(S, structure = Structure(tree = TRUE))
#' best_graph_path(S, 1:4)
#' fit_graph(S, rbind(c("Fertility", "Education"), c("Education", "Examination")))
#' entry_bounds(S, fit$objective)$upper
#' @export
best_graph <- function(S, k = NULL, ...) solve_matrix("best_graph", S, k = k, ...)

#' @rdname best_graph
#' @export
best_graph_path <- function(S, ks, ...) solve_path("best_graph_path", S, ks = ks, ...)

#' @rdname best_graph
#' @export
fit_graph <- function(S, edges, ...) solve_matrix("fit_graph", S, edges = edges, ...)

#' @rdname best_graph
#' @export
entry_bounds <- function(S, objective, ...) {
  S <- as_table(S, "S")
  bounds <- call_python("entry_bounds", list(S = S, objective = objective, ...))
  stats::setNames(lapply(bounds, named, colnames(S)), c("lower", "upper"))
}

#' The graphical lasso and CLIME
#'
#' `graphical_lasso` minimises `sum(S * T) - log det T + sum(alpha * abs(T))` over positive
#' definite `T`. Column `j` of `clime` minimises `sum(abs(b))` subject to `max(abs(S %*% b -
#' diag(p)[, j])) <= alpha`; that estimate need not be positive definite.
#'
#' @inheritParams best_graph
#' @param alpha The penalty: a number, or for the graphical lasso a symmetric matrix, in which
#'   `Inf` forces a zero. A larger one gives fewer edges.
#' @param alphas Several penalties; `NULL` for a grid.
#' @param ... Options by name, from the sections below.
#' @section Options of all three:
#' * `tol = 1e-6`: the gap between the objective and its lower bound that counts as optimal.
#' * `time_limit = NULL`: seconds, after which the best answer so far is returned, with a true
#'   bound.
#' * `threads = NULL`: the number of threads; all cores by default.
#' @section Options of the graphical lasso:
#' A path takes no `eigenvalue_bounds`, `warm_start` or `certificate`.
#' * `penalize_diagonal = FALSE`: `TRUE` penalises the diagonal too, as `glasso::glasso` does.
#' * `forbidden = NULL`: the entries forced to zero: a two-column matrix or data frame of names, or
#'   of indices from 1.
#' * `solver = "auto"`: the fastest. The published methods "quic", "gama", "smooth",
#'   "block_descent" and "block_ascent" reach the same answer.
#' * `eigenvalue_bounds = NULL`: `c(low, high)`, limits on the eigenvalues of the precision matrix;
#'   0 and `Inf` are no limit.
#' * `warm_start = NULL`: a fit, or a guess at the precision matrix. It changes the time taken, not
#'   the answer.
#' * `certificate = FALSE`: `TRUE` keeps a proof in the fit, for [verify()].
#' * `n_alphas = 30`, `min_ratio = 0.1`: for a path with no `alphas`, the number of penalties, and
#'   the smallest as a share of the least that gives no edge.
#' @section Options of clime:
#' * `perturb = FALSE`: a number to add to the diagonal of `S`. `TRUE` adds the least that brings
#'   its condition number down to `ncol(S)`, which makes every `alpha` feasible.
#' @return A fit or a path, as from [best_graph()].
#' @seealso [glasso()] for the arguments and fields of the package glasso.
#' @examplesIf sparseprec_available()
#' graphical_lasso(cor(swiss), 0.3)
#' graphical_lasso_path(cor(swiss), c(0.5, 0.3, 0.1))
#' clime(cor(swiss), 0.2)
#' @export
graphical_lasso <- function(S, alpha, ...) solve_matrix("graphical_lasso", S, alpha = alpha, ...)

#' @rdname graphical_lasso
#' @export
graphical_lasso_path <- function(S, alphas = NULL, ...) {
  solve_path("graphical_lasso_path", S, alphas = alphas, ...)
}

#' @rdname graphical_lasso
#' @export
clime <- function(S, alpha, ...) solve_matrix("clime", S, alpha = alpha, ...)

#' Prior knowledge of the graph
#'
#' @param ... Constraints by name, from the section below. All that are given hold together.
#' @section Constraints:
#' * `required`, `forbidden`: pairs that must, and must not, be edges: a two-column matrix or data
#'   frame of names, or of indices from 1.
#' * `min_degree`, `max_degree`: limits on the number of edges at a variable: one number, one for
#'   each variable, or a named vector for some.
#' * `tree = FALSE`: `TRUE` asks for a spanning tree: connected, with no cycle.
#' * `forest = FALSE`: `TRUE` forbids cycles.
#' * `mean_degree`, `mean_degree_tol = 0`: the mean number of edges at a variable lies within the
#'   tolerance of this target.
#' * `mean_square_degree`, `mean_square_degree_tol = 0`: the same for the mean of the squared
#'   degrees.
#' * `max_hubs`, `non_hub_degree`, `hub_degree`: at most `max_hubs` variables have more than
#'   `non_hub_degree` edges, and those have at most `hub_degree`.
#' * `linear`: a list of constraints, each a list of `edges`, their `weights`, a `sense` ("<=",
#'   "==" or ">=") and a `limit` on the sum of the weights of the edges that are chosen.
#' @return A value for the option `structure`.
#' @examplesIf sparseprec_available()
#' best_graph(cor(swiss), 4, structure = Structure(required = c(1, 2), max_degree = 2))
#' @export
Structure <- function(...) spec("Structure", ...)

spec <- function(.class, ...) {
  options <- list(...)
  require_names(options)
  structure(list(class = .class, options = options), class = "sparseprec_spec")
}

#' @export
print.sparseprec_spec <- function(x, ...) {
  cat(as_call(x), "\n", sep = "")
  invisible(x)
}

# The call that makes `spec`, with `first` before its options. Long values are left out.
as_call <- function(spec, first = NULL) {
  shown <- vapply(spec$options, function(value) {
    if (inherits(value, "sparseprec_spec")) {
      return(as_call(value))
    }
    is_short <- is.atomic(value) && length(value) <= 6 && is.null(dim(value))
    if (is_short || is.null(value)) deparse1(value) else "..."
  }, "")
  paste0(spec$class, "(", toString(c(first, sprintf("%s = %s", names(shown), shown))), ")")
}

#' Check a proof
#'
#' Checks all that a certificate claims, without the solver: that its matrix is feasible and has the
#' stated objective, and that its proof gives the stated lower bound. A certificate of version 1
#' holds no matrix, so only its bound is checked.
#' @param S The matrix that was solved: a fit's `input_covariance`. Under `shrinkage` that is the
#'   lasso's covariance, so the proof says nothing of how near the lasso came to its own optimum.
#' @param certificate A fit made with `certificate = TRUE`, its `certificate`, or the path of a
#'   file. `writeBin(fit$certificate, path)` writes such a file.
#' @param time_limit Seconds. A certificate whose check would take longer is refused at once.
#' @param verbose Whether to print what was checked: the bound, the objective, the gap, the problem
#'   and the graph.
#' @return The proved lower bound. A proof that does not hold is an error.
#' @examplesIf sparseprec_available()
#' verify(cor(swiss), best_graph(cor(swiss), 5, certificate = TRUE), verbose = TRUE)
#' @export
verify <- function(S, certificate, time_limit = 3600, verbose = interactive()) {
  if (!isTRUE(verbose) && !isFALSE(verbose)) refuse("verbose must be TRUE or FALSE.")
  if (inherits(certificate, "sparseprec")) certificate <- certificate[["certificate"]]
  if (is.character(certificate)) certificate <- path.expand(certificate)
  options <- list(S = as_table(S, "S"), certificate = certificate, time_limit = time_limit)
  if (!verbose) {
    return(call_python("verify", options))
  }
  variables <- colnames(options$S)
  reply <- call_python("verify_claim", options, variables)
  cat(reply$text, "\n", sep = "")
  reply$lower_bound
}
