estimate <- function(.class, X, sample_weight, options) {
  estimator <- do.call(spec, c(.class = .class, options), quote = TRUE)
  if (.class == "GraphicalLasso") warn_of_idle_gamma(options)
  if (is.null(X)) {
    if (!is.null(sample_weight)) refuse("sample_weight belongs to the rows, so pass it with X.")
    return(estimator)
  }
  X <- as_table(X, "X")
  dense <- ncol(X) < wide_from
  wrap <- function(reply) {
    reply$estimator <- estimator
    reply$sample_weight <- sample_weight
    reply$categories <- attr(X, "categories")
    with_precision(new_fit(reply, colnames(X), options[["structure"]]), dense)
  }
  arguments <- list(estimator = estimator, X = X, sample_weight = sample_weight, dense = dense)
  call_python("fit", arguments, colnames(X), wrap)
}

# In qgraph, `gamma` belongs to EBIC.
warn_of_idle_gamma <- function(options) {
  if (!is.null(options[["gamma"]]) && all(options[["penalty"]] %in% "l1")) {
    caution('gamma has no effect with penalty = "l1". For EBIC, use ebic_gamma.')
  }
}

#' Estimate a network from samples
#'
#' `SparsePrecision` finds the best graph, by EBIC unless `k` is given. The others are convex.
#'
#' @param X A data frame, a matrix or a sparse matrix of the package Matrix, with a row for each
#'   sample. An ordered factor stands for its codes, and one of haven's labelled columns for its
#'   values, with `NA` for those declared missing. Other factors and words are refused. Leave `X`
#'   out to describe an estimator for [edge_stability()], [compare_graphs()] or [PrecisionLDA()].
#' @param ... Options by name, from the sections below.
#' @param sample_weight How much each row counts, as in a survey or under decay in time. Only the
#'   ratios matter: the criteria take `sum(w)^2 / sum(w^2)` for the number of samples.
#' @section Shared options:
#' * `standardize`: `TRUE` solves for the correlations, so that the graph does not depend on units.
#'   It is the default, except in `GraphicalLasso`.
#' * `missing = "error"`: what to do with `NA`. "listwise" drops incomplete rows. "pairwise" uses
#'   for each pair the rows that hold both, like `use = "pairwise.complete.obs"` in [cor()].
#'   "em" estimates the covariance by maximum likelihood from all the values, like lavaan's FIML.
#'   That is right if they are missing at random, and goes with Pearson's correlation only.
#' * `correlation = "pearson"`: "spearman", "kendall" and "nonparanormal" use ranks only.
#'   "polychoric" suits ratings, alone or beside continuous columns, like `qgraph::cor_auto`.
#' * `ordinal = NULL`: for "polychoric", the names or indices of the ordinal columns. By default
#'   they are the ordered factors, whatever their number of levels, and the columns of whole numbers
#'   with at most 7 values.
#' * `constant = "error"`: "isolate" leaves a constant column unconnected.
#' * `covariance = NULL`, `n_samples = NULL`: with `covariance = "precomputed"`, `X` is a
#'   covariance or correlation matrix of `n_samples` samples.
#' * `assume_centered = FALSE`: `TRUE` takes the means to be zero.
#' * `repair = FALSE`: `TRUE` makes an indefinite matrix, as ranks or pairwise deletion can give,
#'   positive definite.
#' * `ebic_gamma = 0.5`: EBIC's price for the number of variables, qgraph's `gamma`; 0 gives BIC.
#'   For `SparsePrecision`, "auto" sets the price by the graph's own density.
#' * `cv = 5`: the number of folds, or below 1 the share of the last rows to hold out.
#' * `tol = 1e-6`: the gap between the objective and its lower bound that counts as optimal.
#' * `time_limit = NULL`: seconds for the whole fit, tuning included.
#' * `threads = NULL`, `n_jobs = NULL`: the threads of one solve, all cores by default; and the
#'   number of folds to fit at once, one by default.
#' @section Options of SparsePrecision:
#' * `k = "ebic"`: the most edges. "ebic" finds the graph with the best EBIC, "cv" cross-validates,
#'   and a vector is a grid to choose from.
#' * `fdr = NULL`: in place of EBIC's price of an edge, the one at which about this share of the
#'   edges found are false. Leave out `k`.
#' * `shrinkage = NULL`: fits the graph to the covariance of a graphical lasso, which predicts far
#'   better than a fit to the samples' own. It is the lasso's penalty on the correlations, or "cv".
#'   Give `k` too: a number, or "cv" for the smallest graph that predicts about as well as the best.
#' * `n_factors = 0`: hidden factors that all variables may share. The graph is then that of what
#'   they leave. "cv" takes the fewest that predict about as well as the best number. This is not
#'   convex: the gap covers the best graph for the fitted factors, and no more. See
#'   [hidden factors][hidden-factors].
#' * `big_m = NULL`: a limit on the size of the entries, as in [best_graph()]. A vector is a grid.
#' * `ridge = "auto"`: the weight of a penalty on the squared entries. "auto" is 0 where the
#'   problem is well posed, and otherwise one that suits the data. A vector is a grid.
#' * `criterion = NULL`: "cv" or "ebic", to rank a grid. By default "ebic" if `k` is "ebic" or `X`
#'   is a covariance matrix, and otherwise "cv".
#' * `structure = NULL`: prior knowledge of the graph, from [Structure()].
#' * `method`, `polish`, `rel_tol` and `certificate`: as in [best_graph()], for the final fit.
#' @section Options of GraphicalLasso and Clime:
#' * `alpha`: the penalty, by default 0.01 for `GraphicalLasso` and 0.1 for `Clime`. A vector is
#'   cross-validated. The words "cv", "ebic", "stars", "density" and "error_control" name a rule
#'   that chooses it.
#' * `alphas = NULL`: the candidates of "cv", "ebic" and "stars". By default they fall from the
#'   least penalty that gives no edge.
#' * `density = 0.03`: for "density", the share of all pairs that should be edges.
#' * `error_level = 0.05`: for "error_control", a limit on the probability of joining two variables
#'   that the true graph does not connect. It is proved for `GraphicalLasso` only.
#' * `stars_threshold = 0.05`, `n_resamples = 20`, `random_state = 0`: "stars" lowers the penalty
#'   for as long as two subsamples disagree on at most this share of the pairs; the number of
#'   subsamples; and their seed, on which [set.seed()] has no effect.
#' * `penalty = "l1"`, `gamma = NULL`, `max_steps = 30`: for `GraphicalLasso`, "adaptive", "scad"
#'   or "mcp" penalise large entries less. `gamma` is their shape, by default 0.5, 3.7 and 3, and
#'   `max_steps` the most reweightings.
#' * `penalize_diagonal`, `forbidden`, `eigenvalue_bounds`, `solver` and `certificate`: for
#'   `GraphicalLasso`, as in [graphical_lasso()].
#' * `verbose = FALSE`, `mode`, `enet_tol`, `max_iter`, `eps`: for `GraphicalLasso`, the options of
#'   scikit-learn. `verbose` prints the solver's progress, and the others have no effect.
#' * `perturb = TRUE`: for `Clime`, as in [clime()].
#' @section GraphicalLassoCV:
#' It cross-validates the penalty as scikit-learn does, and keeps the scores in `cv_results`. It
#' takes the options down to `repair`, and `cv`, `tol`, `n_jobs` and those of scikit-learn.
#' * `alphas = 4`, `n_refinements = 4`: the candidates; or their number in each round, and the
#'   number of rounds, each between the neighbours of the best so far.
#' @section Warnings:
#' Data that break the model, such as prices or codes for missing values, give a warning of class
#' `DataWarning` that names the columns and a remedy; see [preprocessing]. To silence only those,
#' use `suppressWarnings(..., classes = "DataWarning")`.
#' @section Wide data:
#' From 4000 variables, `SparsePrecision` and `GraphicalLasso` work from the samples and form no
#' dense matrix, unless gaps, ranks or a proof need one. The search then proves nothing. Give the
#' lasso a number for `alpha`, or a `density`. Read `coef(fit, sparse = TRUE)` or
#' `as.data.frame(fit)`. The fields `precision`, `covariance`, `input_covariance` and `proved_out`
#' are not stored, but built each time that they are read.
#' @return A fit, as from [best_graph()], in the data's own units. It also holds:
#' * `k`, `edge_cost`, `shrinkage`, `ridge`, `alpha`, `n_factors`: the settings that were given or
#'   chosen, where they apply.
#' * `input_covariance`: the matrix that was solved, which the objective, the gap and a certificate
#'   are about. `problem$matrix` names it, unless it is the plain covariance or correlation matrix.
#' * `tuning`: the candidates and their scores, if any were compared.
#' * `n_samples`: the rows, or the fewer that weights, gaps or ordinal columns leave them worth.
#' * `location`, `scale`: what was subtracted from each column, and what it was then divided by.
#' * `estimator`, `sample_weight`, `warnings`: how the fit was made, and the doubts that it raised.
#' @seealso [JointGraphicalLasso()] for several groups, and [LatentGraphicalLasso()].
#' @examplesIf sparseprec_available()
#' fit <- SparsePrecision(swiss)
#' summary(fit)
#' BIC(fit)
#' GraphicalLasso(airquality[1:4], alpha = "ebic", standardize = TRUE, missing = "pairwise")
#' SparsePrecision(airquality[1:4], missing = "em", fdr = 0.05)$edge_cost
#' SparsePrecision(attitude, shrinkage = 0.1, k = 6)$problem$matrix
#' SparsePrecision(esoph[1:4], correlation = "polychoric", sample_weight = esoph$ncontrols + 1)
#' @export
SparsePrecision <- function(X = NULL, ..., sample_weight = NULL) {
  estimate("SparsePrecision", X, sample_weight, list(...))
}

#' @rdname SparsePrecision
#' @export
GraphicalLasso <- function(X = NULL, ..., sample_weight = NULL) {
  estimate("GraphicalLasso", X, sample_weight, list(...))
}

#' @rdname SparsePrecision
#' @export
GraphicalLassoCV <- function(X = NULL, ..., sample_weight = NULL) {
  estimate("GraphicalLassoCV", X, sample_weight, list(...))
}

#' @rdname SparsePrecision
#' @export
Clime <- function(X = NULL, ..., sample_weight = NULL) {
  estimate("Clime", X, sample_weight, list(...))
}
