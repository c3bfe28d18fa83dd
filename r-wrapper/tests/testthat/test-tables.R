rows <- chain_rows(200)
codes <- data.frame(lapply(rows, cut, c(-Inf, -4:4 / 3, Inf), labels = FALSE))
ratings <- data.frame(lapply(codes, function(column) ordered(LETTERS[11 - column], LETTERS[10:1])))
used <- function(X, ...) GraphicalLasso(X, alpha = 0.1, standardize = TRUE, ...)$input_covariance

test_that("ordered factors are their codes, and ordinal with any number of levels", {
  need()
  expect_equal(used(ratings), cor(codes))
  latent <- used(codes, correlation = "polychoric", ordinal = 1:4)
  expect_identical(used(ratings, correlation = "polychoric"), latent)
  expect_gt(max(abs(latent - cor(codes))), 0.01)
  mixed <- cbind(ratings[1], b = rows$b, c = as.numeric(rows$c > 0))
  expect_identical(used(mixed, correlation = "polychoric"),
                   used(mixed, correlation = "polychoric", ordinal = c("a", "c")))
  expect_equal(edge_intervals(ratings[1:2], correlation = "polychoric")$estimate,
               used(ratings[1:2], correlation = "polychoric"))
})

test_that("new rows are read by the levels of the fit", {
  need()
  fit <- SparsePrecision(ratings, k = 3)
  expect_identical(predict(fit, droplevels(ratings[1:3, ])), predict(fit, codes[1:3, ]))
  expect_error(predict(fit, transform(ratings, a = "Z")), "'a' holds 'Z'", class = "InputError")
  classifier <- PrecisionLDA(ratings[1:3], rows$d > 0)
  expect_identical(predict(classifier, droplevels(ratings[1:3, ]), "prob"),
                   predict(classifier, codes[1:3, ], "prob"))
})

test_that("labelled columns are their values, less those declared missing", {
  need()
  labelled <- codes
  labelled$a <- structure(replace(codes$a, 1:9, c(99, -1, -2)), labels = c(refused = 99),
                          na_values = 99, na_range = c(-Inf, -1),
                          class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr"))
  expect_equal(used(labelled, missing = "listwise"), cor(codes[-(1:9), ]))
})

test_that("factors with no order, and words, are refused by name", {
  need()
  expect_error(used(iris), "'Species'.*no order.*ordered\\(", class = "InputError")
  expect_error(used(cbind(rows, id = "x")), "'id'.*holds words", class = "InputError")
  expect_error(used(cbind(rows, day = Sys.Date())), "'day' is not numeric", class = "InputError")
})

test_that("weights and EM give their textbook covariances", {
  need()
  weights <- rep(1:4, 50)
  for (estimator in c(SparsePrecision, GraphicalLasso, Clime)) {
    fit <- estimator(rows, standardize = FALSE, sample_weight = weights)
    expect_equal(fit$input_covariance, cov.wt(rows, weights, method = "ML")$cov)
  }
  expect_equal(nobs(fit), round(sum(weights)^2 / sum(weights^2)))
  # With gaps in one column only, the estimate of its mean is that of a regression.
  gappy <- transform(rows[1:2], b = ifelse(a > 0.5, NA, b))
  expect_equal(SparsePrecision(gappy, missing = "em")$location[["b"]],
               mean(predict(lm(b ~ a, gappy), gappy)), tolerance = 1e-4)
  expect_error(used(rows, sample_weight = replace(weights, 7, NA)), "NA in row 7")
  expect_error(used(rows, sample_weight = factor(weights)), "a number for each row")
  expect_error(used(rows, sample_weight = 1:3), "each of the 200 rows, but is a vector of 3")
  expect_error(used(rows, weights = weights), "sample_weight")
  expect_error(SparsePrecision(sample_weight = weights), "with X", class = "InputError")
})

test_that("a sparse matrix gives the answer of the dense one", {
  need()
  dense <- pmax(as.matrix(rows), 0)
  sparse <- Matrix::Matrix(dense, sparse = TRUE)
  fit <- SparsePrecision(sparse, k = 3)
  expect_identical(coef(fit), coef(SparsePrecision(dense, k = 3)))
  expect_identical(predict(fit, sparse), predict(fit, dense))
  expect_identical(prewhiten(sparse), prewhiten(dense))
  huge <- Matrix::sparseMatrix(1, 1, x = 1, dims = c(1e7, 1e5))
  expect_error(SparsePrecision(huge), "GB.*fewer rows", class = "InputError")
})
