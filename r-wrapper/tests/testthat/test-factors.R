# One factor and one edge, in columns with units of their own.
set.seed(3)
rows <- matrix(rnorm(300 * 8), 300) + rnorm(300)
rows[, 1:2] <- rows[, 1:2] + rnorm(300)
rows <- sweep(rows, 2, 1:8, "*") + 5
colnames(rows) <- letters[1:8]
centred <- sweep(rows, 2, colMeans(rows))

latent <- function(X, ...) LatentGraphicalLasso(X, alpha = 0.13, rank_penalty = 0.35, ...)

test_that("with no edge, the fit is factanal's", {
  need()
  fit <- SparsePrecision(rows, k = 0, n_factors = 1)
  theirs <- factanal(rows, 1, scores = "regression")
  expect_equal(c(fit$loadings / fit$scale), c(theirs$loadings), tolerance = 1e-3)
  expect_equal(c(predict(fit, rows, type = "scores")), c(theirs$scores) * sqrt(300 / 299),
               tolerance = 1e-3)
  expect_equal(attr(logLik(fit), "df"), 8 + 36 - theirs$dof)
})

test_that("the matrices, the likelihood and predictions are for the observed variables", {
  need()
  for (fit in list(SparsePrecision(rows, k = 1, n_factors = 1, polish = FALSE), latent(rows))) {
    expect_identical(as.data.frame(fit)[1:2], data.frame(from = "a", to = "b"))
    expect_identical(dimnames(fit$loadings), list(letters[1:8], "factor1"))
    sparse <- as.matrix(fit$sparse_precision)
    expect_identical(sum(sparse != 0), 10L)
    expect_equal(partial_correlation(fit), diag(8) - cov2cor(sparse))
    W <- solve(sparse) + tcrossprod(fit$loadings)
    expect_equal(fit$covariance, W)
    expect_equal(fit$precision, solve(W))
    expect_identical(coef(fit), fit$precision)
    expect_equal(fit$low_rank, sparse - solve(W))
    expect_equal(c(logLik(fit)), sum(log_densities(rows, colMeans(rows), W)))
    expect_identical(attr(logLik(fit), "df"), 1 + 8 + 16)
    expect_equal(predict(fit, rows)[, 3],
                 c(mean(rows[, 3]) + centred[, -3] %*% solve(W[-3, -3], W[-3, 3])))
    expect_equal(predict(fit, rows, type = "scores"), centred %*% solve(W, fit$loadings))
    gappy <- replace(rows[1, , drop = FALSE], 3, NA)
    expect_identical(which(!is.na(expect_silent(predict(fit, gappy)))), 3L)
    expect_equal(c(predict(fit, gappy, type = "scores")),
                 sum(centred[1, -3] * solve(W[-3, -3], fit$loadings[-3, ])))
    # As a wide fit holds it.
    fit[c("precision", "covariance")] <- NULL
    expect_equal(fit$covariance, W)
    expect_equal(fit$precision, solve(W))
  }
})

test_that("scores of a fit by ranks ignore a monotone change of the variables", {
  need()
  scores <- lapply(list(rows, exp(rows / 10)), function(X) {
    predict(latent(X, correlation = "spearman"), X[1:5, ], type = "scores")
  })
  expect_equal(scores[[1]], scores[[2]], tolerance = 1e-4)
})

test_that("the latent lasso meets the conditions of its optimum", {
  need()
  S <- cor(rows)
  fit <- latent_graphical_lasso(S, 0.08, 0.25, tol = 1e-10)
  sparse <- as.matrix(fit$sparse_precision)
  slack <- solve(sparse - fit$low_rank) - S
  expect_equal(slack[sparse != 0], (0.08 * (sign(sparse) - diag(8)))[sparse != 0], tolerance = 1e-3)
  expect_lte(max(abs(slack)), 0.08 + 1e-4)
  expect_equal(min(eigen(slack)$values), -0.25, tolerance = 1e-3)
  penalty <- 0.16 * sum(abs(sparse[upper.tri(S)])) + 0.25 * sum(diag(fit$low_rank))
  expect_equal(fit$objective, sum(S * fit$precision) - log(det(fit$precision)) + penalty)
  expect_equal(latent_graphical_lasso(S, 0.08, 0.25, warm_start = fit)$objective, fit$objective,
               tolerance = 1e-6)
  expect_error(predict(fit, rows, type = "scores"), "need the means", class = "InputError")

  none <- latent_graphical_lasso(S, 0.08, 100)
  expect_identical(c(none$rank, dim(none$loadings)), c(0L, 8L, 0L))
  expect_equal(predict(none, centred), predict(graphical_lasso(S, 0.08), centred), tolerance = 1e-3)
  expect_error(plot_loadings(none), "no hidden factor", class = "InputError")
})

test_that("the choice of the factors is shown and reported", {
  need()
  path <- tempfile(fileext = ".html")
  fit <- LatentGraphicalLasso(rows, alpha = 0.03, rank_penalty = c(0.05, 0.06), criterion = "ebic")
  expect_gt(fit$rank, 1)
  expect_identical(fit$n_strong_factors, 1L)
  expect_output(print(fit), paste0("rank +", fit$rank, ", with 1 strong factor"))
  expect_match(readLines(write_report(fit, path)), "keeps 1 by BIC", all = FALSE)
  fit <- SparsePrecision(rows, k = 0, n_factors = "cv", cv = 2)
  expect_identical(fit$tuning$n_factors_scores$n_factors[1:2], c(0, 1))
  expect_match(readLines(write_report(fit, path)), "factors was chosen by 2-fold", all = FALSE)
})

test_that("a proof is about the residuals, and says so", {
  need()
  fit <- SparsePrecision(rows, k = 1, n_factors = 1, polish = FALSE, certificate = TRUE)
  expect_equal(fit$input_covariance, cor(rows) - tcrossprod(fit$loadings / fit$scale))
  expect_equal(verify(fit$input_covariance, fit), fit$objective, tolerance = 1e-5)
  expect_error(verify(cor(rows), fit), "not the matrix")
  expect_match(gsub("\\s+", " ", fit$text), "holds the factors fixed")
  expect_warning(edge_evidence(fit), "factors")
  expect_error(confint(fit, X = rows), "no hidden factors", class = "InputError")
  expect_error(SparsePrecision(rows, n_factors = 5), "n_factors = 5 is more than the data allow")
})

test_that("the bars are the correlations with the factor", {
  need()
  fit <- latent(rows)
  bars <- drawn(plot_loadings(fit, groups = list(last = 7:8)), "C_rect")[[1]]
  correlations <- fit$loadings[, 1] / sqrt(colMeans(centred^2))
  expect_equal(unname(bars[[4]]), unname(correlations[c(7:8, 1:6)]))
})
