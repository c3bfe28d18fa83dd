rows <- chain_rows(200)
lasso <- GraphicalLasso(alpha = 0.1, standardize = TRUE)

test_that("intervals are Fisher's, and their p-values those of a regression", {
  need()
  found <- edge_intervals(rows)
  estimate <- -cov2cor(solve(cov(rows)))["a", "b"]
  fisher <- function(level) tanh(atanh(estimate) + qnorm((1 + c(-1, 1) * level) / 2) / sqrt(195))
  expect_equal(confint(found)["a--b", ], stats::setNames(fisher(0.95), c("2.5 %", "97.5 %")))
  expect_equal(c(confint(found, "b--a", level = 0.8)), fisher(0.8))
  expect_equal(found$p_value["a", -1], summary(lm(a ~ ., rows))$coefficients[-1, 4])
  table <- as.data.frame(found)
  expect_equal(table$p_holm, p.adjust(table$p_value))
  expect_identical(table$lower, found$lower[as.matrix(table[1:2])])
  expect_identical(confint(found, 2), confint(found, cbind("a", "c")))
  expect_error(confint(found, "a"), "no pair.*'a--b'", class = "InputError")
  expect_error(confint(found, level = 95), "between 0 and 1", class = "InputError")
  expect_output(print(found, n = 2), "Fisher.*from +to +estimate.*4 more in as.data.frame")
})

test_that("confint of a fit reads the data as the fit did", {
  need()
  weights <- rep(1:2, 100)
  fit <- SparsePrecision(rows, k = 3, assume_centered = TRUE, sample_weight = weights)
  expected <- confint(edge_intervals(rows, assume_centered = TRUE, sample_weight = weights))
  expect_identical(confint(fit, X = cbind(id = "x", rev(rows))), expected)
  expect_identical(confint(fit, rows), expected)
  expect_identical(confint(fit, fit, X = rows), expected[c("a--b", "b--c", "c--d"), ])
  expect_error(confint(fit), "Pass them as X", class = "InputError")
  expect_error(edge_intervals(fit), "confint", class = "InputError")
})

test_that("evidence is the change in EBIC, in any units", {
  need()
  fit <- SparsePrecision(transform(rows, a = 1000 * a), structure = Structure(required = 1:2))
  evidence <- as.data.frame(edge_evidence(fit))
  ebic <- \(edges) 200 * (fit_graph(cor(rows), edges)$objective + fit$edge_cost * nrow(edges))
  change <- stats::setNames(evidence$change, paste(evidence$from, evidence$to))
  expect_equal(change[["a b"]], ebic(fit$edges[-1, ]) - ebic(fit$edges), tolerance = 1e-5)
  expect_equal(change[["a d"]], ebic(rbind(fit$edges, c(1, 4))) - ebic(fit$edges), tolerance = 1e-4)
  expect_identical(names(change)[!evidence$is_allowed], "a b")
  expect_equal(as.data.frame(edge_evidence(fit, pairs = c(1, 4)))$change, change[["a d"]])
  expect_error(edge_evidence(fit, S = cov(rows)), "not the matrix", class = "InputError")
  expect_error(edge_evidence(graphical_lasso(S, 0.1)), "needs a fit of", class = "InputError")
  step <- best_graph_path(S, 3)[[1]]
  expect_error(edge_evidence(step), "Pass it as S", class = "InputError")
  expect_equal(edge_evidence(step, S)$table, edge_evidence(best_graph(S, 3))$table)
})

test_that("stability is still a data frame, and has ranges and CS coefficients", {
  need()
  found <- edge_stability(lasso, rows, method = "bootstrap", n_resamples = 20,
                          case_dropping = "strength")
  expect_s3_class(found, "data.frame")
  expect_named(found, c("from", "to", "frequency", "weight", "lower", "upper"))
  expect_identical(class(head(found, 2)), "data.frame")
  expect_identical(found[, "frequency"], found$frequency)
  whole <- partial_correlation(GraphicalLasso(rows, alpha = 0.1, standardize = TRUE))
  expect_equal(found$weight, whole[as.matrix(found[1:2])], tolerance = 1e-3)
  holds <- rowMeans(found$centrality_correlations$strength > 0.7) > 0.95
  expect_identical(found$cs_coefficients, c(strength = max(0, found$dropped[holds])))
  expect_output(print(found), "CS coefficients: strength.*frequency")
  expect_length(drawn(plot(found, type = "case_dropping"), "C_polygon"), 1)
  lines <- drawn(shown <- plot(found, max_edges = 3), "C_segments")[[1]]
  expect_identical(lines[[2]], shown$lower)
  expect_identical(shown$weight, sort(found$weight, TRUE)[1:3])
})

test_that("a weighted fit is refitted with its weights", {
  need()
  weights <- rep(1:0, 100)
  fit <- SparsePrecision(rows, k = 2, sample_weight = weights)
  expect_equal(edge_stability(fit, rows, n_resamples = 3),
               edge_stability(fit$estimator, rows[weights > 0, ], n_resamples = 3))
})

test_that("a comparison finds a changed edge, and follows the order of the levels", {
  need()
  groups <- factor(rep(c("before", "after"), each = 100), c("before", "unused", "after"))
  changed <- transform(rows, a = ifelse(groups == "after", -a, a))
  found <- compare_graphs(lasso, changed, groups, n_permutations = 19)
  expect_identical(found$p_value, 0.05)
  expect_identical(found$n_samples, c(before = 100L, after = 100L))
  own <- GraphicalLasso(rows[1:100, ], alpha = 0.1, standardize = TRUE)
  expect_equal(partial_correlation(found$results$before), partial_correlation(own),
               tolerance = 1e-3)
  expect_equal(as.data.frame(found)[1, 1:3],
               data.frame(from = "a", to = "b", first = own$partial_correlations[1]),
               tolerance = 1e-3)
  expect_output(print(found), "'before'.*'after'.*difference")
  nodes <- drawn(plot(found, groups = list(ends = c(1, 4))), "C_polygon")
  expect_length(nodes, 2)
  expect_identical(nodes[[1]], nodes[[2]])
  paired <- function(how) compare_graphs(lasso, rows, groups, paired = how, n_permutations = 3)
  expect_identical(paired(rep(1:100, 2))$permuted_statistics, paired(TRUE)$permuted_statistics)
  expect_error(compare_graphs(lasso, iris[1:4], iris$Species), "holds 3: 'setosa'")
  expect_error(compare_graphs(lasso, rows, replace(groups, 5, NA)), "NA in row 5")
  expect_error(compare_graphs(lasso, rows, groups, it = 5), "Use n_permutations")
})

test_that("charts of pairs colour by sign, take no edges, and restore the parameters", {
  need()
  found <- edge_intervals(transform(rows, a = -a), level = 0.999)
  lines <- drawn(shown <- plot(found, main = "Mine", xlim = c(-1, 1)), "C_segments")[[1]]
  expect_identical(substr(unname(lines$col), 1, 7),
                   rep(c(sign_colours[[1]], undecided, sign_colours[[2]]), c(2, 3, 1)))
  expect_match(drawn(plot(found, col = "red"), "C_segments")[[1]]$col, "^#FF0000")
  none <- edge_stability(SparsePrecision(k = 0), rows, n_resamples = 2)
  expect_output(print(none), "0 edges")
  expect_error(plot(none, type = "case_dropping"), "case_dropping = TRUE", class = "InputError")
  for (answer in list(found, none, edge_evidence(best_graph(S, 3)))) {
    drawn({
      before <- graphics::par(c("mai", "mgp", "cex"))
      plot(answer)
      expect_equal(graphics::par(names(before)), before)
    }, "")
  }
})
