# A chain in three groups, whose order is not the alphabet's. The last has one edge of other sign.
days <- c("day2", "day10", "edges")
rows <- chain_rows(360)
day <- factor(rep(days, c(100, 120, 140)), days)
rows$a <- rows$a * c(1, 3, -1)[day] + c(0, 1, 2)[day]
tables <- split(rows, day)
matrices <- lapply(tables, cor)

fused <- function(...) {
  JointGraphicalLasso(..., alpha = 0.1, coupling = 0.15, penalty = "sequence", tol = 1e-10)
}

test_that("with no coupling, each group has glasso's answer", {
  need("glasso")
  fit <- joint_graphical_lasso(matrices, 0.1, 0, weights = c(edges = 2, day2 = 1, day10 = 0.5))
  expect_identical(fit$weights, c(day2 = 1, day10 = 0.5, edges = 2))
  for (group in days) {
    theirs <- glasso::glasso(matrices[[group]], 0.1 / fit$weights[[group]], thr = 1e-9,
                             penalize.diagonal = FALSE)
    expect_equal(unname(fit$precisions[[group]]), theirs$wi, tolerance = 1e-3)
  }
})

test_that("the objective follows the order of the levels, and only the whole has a bound", {
  need()
  fit <- fused(rows, day)
  expect_identical(fit$groups, days)
  solved <- Map(\(P, X) P * tcrossprod(sqrt(diag(cov.wt(X, method = "ML")$cov))),
                fit$precisions, tables)
  losses <- unlist(Map(\(P, S) sum(P * S) - log(det(P)), solved, matrices))
  entries <- sapply(solved, \(P) P[upper.tri(P)])
  expect_equal(fit$objective,
               sum(losses) + 0.2 * sum(abs(entries)) + 0.3 * sum(abs(diff(t(entries)))))
  expect_identical(fit$status, "optimal")
  for (graph in fit$graphs) {
    expect_identical(graph[c("lower_bound", "gap", "status")],
                     list(lower_bound = -Inf, gap = Inf, status = "unproved"))
  }
  expect_match(readLines(write_report(fit$graphs$day10, tempfile())),
               "concerns the joint fit of all groups", all = FALSE)
  distinct <- sum(entries != 0 & cbind(TRUE, abs(t(diff(t(entries)))) > 1e-9))
  expect_lt(distinct, sum(entries != 0))
  expect_equal(attr(logLik(fit), "df"), distinct + 3 * 8)
})

test_that("each way to give the groups has the same answer", {
  need()
  fit <- fused(rows, day)
  mixed <- replace(tables, 2, list(tables[[2]][4:1]))
  for (other in list(fused(cbind(when = day, rows), "when"), fused(mixed))) {
    expect_equal(other$precisions, fit$precisions, tolerance = 1e-4)
  }
  expect_identical(fused(rows, c(2, 10, 11)[day])$groups, c("2", "10", "11"))
  given <- fused(lapply(mixed, cor), covariance = "precomputed", n_samples = rev(c(table(day))))
  expect_identical(given$n_samples, fit$n_samples)
  solved <- joint_graphical_lasso(simplify2array(matrices), 0.1, 0.15, penalty = "sequence",
                                  warm_start = fit)
  expect_equal(c(given$objective, solved$objective), rep(fit$objective, 2), tolerance = 1e-6)
  expect_equal(logLik(solved, n_samples = table(day))[1], logLik(given)[1], tolerance = 1e-6)
})

test_that("the likelihood and the predicted groups are those of each group's Gaussian", {
  need()
  fit <- fused(rows, day)
  densities <- function(columns) {
    sapply(days, function(group) {
      log_densities(rows[columns], colMeans(tables[[group]][columns]),
                    solve(fit$precisions[[group]])[columns, columns])
    })
  }
  posterior <- function(columns) proportions(sweep(exp(densities(columns)), 2, table(day), "*"), 1)
  expect_equal(c(logLik(fit)), sum(densities(1:4)[cbind(1:360, day)]))
  expect_equal(nobs(fit), 360)
  expect_equal(unname(predict(fit, rows[4:1], type = "prob")), unname(posterior(1:4)))
  expect_identical(predict(fit, replace(rows, "b", NA)),
                   factor(days[max.col(posterior(-2), "first")], days))
})

test_that("tables, igraph and the picture show the shared and the differing edges", {
  need("igraph")
  fit <- JointGraphicalLasso(rows, day, alpha = c(0.15, 0.9), coupling = 0.1, criterion = "ebic")
  expect_identical(c(fit$alpha, sort(fit$tuning$scores$alpha)), c(0.15, 0.15, 0.9))
  signs <- sapply(fit$precisions, \(P) sign(P[fit$edges]))
  expect_identical(fit$shared_edges, fit$edges[rowSums(signs == 0) == 0, ])
  expect_identical(fit$differing_edges, fit$edges[abs(rowSums(signs)) < 3, , drop = FALSE])
  edges <- as.data.frame(fit)
  expect_true(edges$differs[edges$from == "a" & edges$to == "b"])
  weights <- sapply(fit$precisions, \(P) -cov2cor(P)[as.matrix(edges[1:2])])
  expect_equal(edges$partial_correlation_day10, weights[, "day10"])
  expect_equal(igraph::E(igraph::as.igraph(fit))$weight, rowMeans(abs(weights)))
  expect_equal(partial_correlation(fit), lapply(fit$precisions, \(P) diag(4) - cov2cor(P)))
  expect_identical(node_table(fit)$graph, factor(rep(days, each = 4), days))
  bands <- Filter(\(call) identical(call$col, "#FFE680"), drawn(plot(fit), "C_segments"))
  expect_identical(lengths(lapply(bands, `[[`, 2)), rep(nrow(fit$differing_edges), 3))
})

test_that("bad groups get an error that names the cause", {
  need()
  refused <- function(call, words) expect_error(call, words, class = "InputError")
  refused(fused(rows), "Pass groups")
  refused(fused(rows, "when"), "no such column")
  refused(fused(rows, as.character(day)), "needs the order")
  refused(fused(rows, replace(day, 7, NA)), "NA in row 7")
  refused(fused(rows, rep(1:2, c(359, 1))), "In the group '2'")
  refused(fused(replace(rows, "c", list(rows$c * (day != "day2"))), day), "'day2'.*'c'")
  refused(fused(list(x = rows, y = rows[-2])), "the group 'y' lacks variable 'b'")
  refused(fused(rows, day, weights = c(day2 = 1, day10 = 1, x = 1)), "lacks the group 'edges'")
  refused(fused(rows, day, lambda2 = 1), "Use coupling")
  rated <- \(levels) data.frame(a = rows$a, b = ordered(rows$b > 0, levels))
  refused(fused(list(rated(c(TRUE, FALSE)), rated(c(FALSE, TRUE)))), "other levels")
  fit <- fused(tables, weights = "size")
  expect_equal(fit$weights, c(table(day)) / 120)
  refused(plot_matrix(fit), 'fit\\$graphs\\[\\["day2"\\]\\]')
  refused(confint(fit$graphs$day2, X = rows), "no joint fit")
  refused(edge_stability(fit, rows), "one graph to one table")
})

test_that("stored joint and factor fits work with no Python", {
  need()
  path <- tempfile(fileext = ".rds")
  fits <- list(fused(rows, day), latent_graphical_lasso(chain(5) + 1, 0.2, 0.1))
  saveRDS(fits, path)
  said <- in_new_process(c(
    "assignInNamespace('bridge', function() stop('no Python'), 'sparseprec')",
    sprintf("fits <- readRDS(%s)", deparse(path)), "pdf(NULL)",
    "for (fit in fits) { print(summary(fit)); plot(fit); coef(fit) }", "plot_loadings(fits[[2]])",
    "cat(BIC(fits[[1]]), coef(fits[[2]])[2], 'done')"
  ))
  expect_match(said, "Graphs for 3 groups.*remain given 2")
  expect_match(said, paste(format(BIC(fits[[1]])), format(coef(fits[[2]])[2]), "done"))
})
