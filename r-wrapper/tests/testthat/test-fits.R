rows <- chain_rows(200)

test_that("a fit holds the price of an edge that was chosen", {
  need()
  expect_equal(SparsePrecision(rows)$edge_cost, (log(200) + 2 * log(4)) / 200)
  for (fit in list(SparsePrecision(rows, fdr = 0.05), SparsePrecision(rows, ebic_gamma = "auto"))) {
    expect_equal(best_graph(cor(rows), edge_cost = fit$edge_cost)$objective, fit$objective)
  }
})

test_that("a shrunk fit names its matrix, proves for that, and has the likelihood of the data", {
  need()
  fit <- SparsePrecision(rows, k = 2, shrinkage = 0.2, certificate = TRUE)
  expect_identical(fit$shrinkage, 0.2)
  expect_match(fit$problem$matrix, "lasso's covariance")
  expect_equal(fit$input_covariance, graphical_lasso(cor(rows), 0.2)$covariance, tolerance = 1e-3)
  expect_equal(verify(fit$input_covariance, fit), fit$objective, tolerance = 1e-6)
  expect_error(verify(cor(rows), fit), "not the matrix", class = "InputError")
  distances <- mahalanobis(rows, colMeans(rows), fit$covariance)
  expect_equal(c(logLik(fit)), -sum(distances + log(det(2 * pi * fit$covariance))) / 2)
})

test_that("sparse matrices equal the dense ones", {
  need()
  fit <- SparsePrecision(rows, k = 2)
  expect_true(all(c("precision", "covariance", "input_covariance", "proved_out") %in% names(fit)))
  expect_s4_class(fit$sparse_precision, "dsCMatrix")
  expect_identical(as.matrix(fit$sparse_precision), fit$precision)
  expect_identical(as.matrix(partial_correlation(fit, sparse = TRUE)), partial_correlation(fit))
})

test_that("a wide fit holds no dense matrix", {
  need()
  set.seed(1)
  X <- matrix(rnorm(30 * 4000), 30)
  X[, 2] <- X[, 1] + X[, 2] / 10
  fit <- GraphicalLasso(X, alpha = 0.95, standardize = TRUE)
  expect_lt(object.size(fit), 4e6)
  expect_identical(fit$edges, cbind(1L, 2L))
  precision <- coef(fit, sparse = TRUE)
  centred <- scale(X, scale = FALSE)
  distances <- sum(centred * as.matrix(centred %*% precision))
  log_det <- c(Matrix::determinant(precision)$modulus)
  expect_equal(c(logLik(fit)), (30 * (log_det - 4000 * log(2 * pi)) - distances) / 2)
  expect_equal(predict(fit, X)[, 1],
               mean(X[, 1]) - centred[, 2] * precision[1, 2] / precision[1, 1])
})

test_that("the fields that a wide fit leaves out are built when read", {
  need()
  fit <- SparsePrecision(swiss, k = 4)
  lean <- fit
  fields <- c("precision", "covariance", "input_covariance")
  lean[fields] <- NULL
  lean$solved_for <- list(samples = scale(swiss) * sqrt(47 / 46))
  for (field in fields) expect_equal(lean[[field]], fit[[field]])
  expect_equal(as.data.frame(edge_evidence(lean)), as.data.frame(edge_evidence(fit)))
  step <- best_graph_path(S, 4)[[1]]
  expect_equal(step$covariance, solve(step$precision))
  expect_identical(step$proved_out, best_graph(S, 4)$proved_out)
})

test_that("format 1 opens whole, and says what it lacks", {
  need()
  old <- readRDS(test_path("fits_v1.rds"))$graph
  expect_identical(old$format, 1L)
  for (field in names(old)) expect_identical(old[[field]], unclass(old)[[field]])
  expect_identical(as.matrix(old$sparse_precision), old$precision)
  expect_output(print(summary(old)), "optimal.*Strongest")
  samples <- t(apply(matrix(sin((1:300)^2), 60), 1, cumsum))
  new <- SparsePrecision(samples)
  expect_equal(predict(old, samples), predict(new, samples), tolerance = 1e-4)
  expect_equal(BIC(old), BIC(new))
  expect_identical(confint(old, X = samples), confint(new, X = samples))
  expect_error(edge_evidence(old), "earlier version", class = "InputError")
})

test_that("format 2 opens whole", {
  need()
  stored <- readRDS(test_path("fits_v2.rds"))
  fit <- stored$fit
  expect_identical(fit$format, 2L)
  expect_equal(verify(fit$input_covariance, fit), fit$objective, tolerance = 1e-6)
  expect_equal(as.data.frame(edge_evidence(fit)), as.data.frame(stored$evidence), tolerance = 1e-5)
  expect_equal(confint(stored$intervals, level = 0.9), confint(fit, level = 0.9, X = attitude))
  for (answer in stored) {
    expect_output(print(answer), "rating|7 variables")
    expect_gt(length(drawn(plot(answer), "C_segments")), 0)
  }
})

test_that("joint and factor fits of format 2 open whole", {
  need()
  stored <- readRDS(test_path("groups_and_factors_v2.rds"))
  expect_gt(mean(predict(stored$joint, iris) == iris$Species), 0.9)
  expect_equal(nobs(stored$joint), 150)
  for (fit in stored[c("latent", "factors")]) {
    expect_equal(solve(coef(fit)), fit$covariance)
    expect_equal(unname(predict(fit, attitude, type = "scores")),
                 unname(scale(attitude, scale = FALSE) %*% fit$precision %*% fit$loadings))
  }
})
