test_that("names are kept and indices start at one", {
  need()
  known <- Structure(required = c(1, 6), forbidden = rbind(c("Examination", "Education")),
                     max_degree = c(Fertility = 1))
  fit <- best_graph(as.data.frame(S), 4, structure = known)
  expect_identical(dimnames(coef(fit)), dimnames(S))
  expect_identical(fit$edges[1, ], c(1L, 6L))
  expect_identical(sum(coef(fit)["Fertility", ] != 0), 2L)
  expect_identical(coef(fit)["Examination", "Education"], 0)
  one_of <- list(edges = cbind(1, 2:6), weights = rep(1, 5), sense = ">=", limit = 4)
  linear <- best_graph(S, 4, structure = Structure(linear = list(one_of)))
  expect_identical(linear$edges[, 1], rep(1L, 4))
  expect_identical(nrow(as.data.frame(best_graph(unname(S), 0))), 0L)
  expect_equal(best_graph(matrix(4))$precision[1], 0.25)
})

test_that("paths, bounds, CLIME, stability and proofs are offered", {
  need()
  path <- best_graph_path(S, c(3, 1))
  expect_identical(as.data.frame(path)$edges, c(3L, 1L))
  lasso <- graphical_lasso_path(S, 0.2)
  expect_equal(coef(lasso[["0.2"]]), graphical_lasso(S, 0.2)$precision, tolerance = 1e-3)
  fit <- best_graph(S, 5, certificate = TRUE)
  bounds <- entry_bounds(S, fit$objective)
  expect_true(all(bounds$lower <= fit$precision & fit$precision <= bounds$upper))
  expect_equal(verify(S, fit), fit$objective, tolerance = 1e-6)
  expect_output(bound <- verify(S, fit, verbose = TRUE), "feasible.*gap.*graph +Fertility -- ")
  expect_identical(bound, verify(S, fit))
  expect_error(verify(S * 2, fit), "not the matrix", class = "InputError")
  expect_equal(max(abs(S %*% clime(S, 0.2)$columns - diag(6))), 0.2)
  expect_equal(sum(edge_stability(SparsePrecision(k = 2), swiss, n_resamples = 10)$frequency), 2)
})

test_that("fits print, plot and convert", {
  need("igraph", "qgraph")
  fit <- SparsePrecision(swiss, k = 5)
  expect_output(print(summary(fit)), "optimal.*Education")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(fit), fit)
  expect_s3_class(plot(best_graph_path(S, 1:2)), "sparseprec_path")
  expect_length(qgraph::qgraph(partial_correlation(fit))$Edgelist$from, 5)
  graph <- igraph::as.igraph(fit)
  expect_identical(igraph::V(graph)$name, names(swiss))
  expect_identical(igraph::E(graph)$partial_correlation, as.data.frame(fit)$partial_correlation)
})

test_that("NA, errors and warnings arrive as conditions", {
  need()
  air <- airquality[1:4]
  expect_error(SparsePrecision(air), "'Ozone'.*listwise", class = "InputError")
  expect_equal(SparsePrecision(air, missing = "listwise")$n_samples, 111)
  expect_error(best_graph(S, -1), "^k must not be negative", class = "sparseprec_error")
  expect_error(best_graph(cor(cbind(swiss, copy = swiss[[1]])), 3), class = "UnboundedError")
  expect_error(best_graph(S, nonsense = 1), "nonsense", class = "sparseprec_error")
  expect_error(fit_graph(S, c(0, 1)), "from 1 to 6")
  expect_error(SparsePrecision(iris), "'Species' is not numeric")
  expect_warning(SparsePrecision(cbind(swiss[1:3], copy = swiss[[1]])), "'Fertility' and 'copy'",
                 class = "sparseprec_warning")
})

test_that("fits survive saveRDS and a new process", {
  need()
  file <- tempfile()
  saveRDS(list(SparsePrecision(swiss, certificate = TRUE), PrecisionLDA(iris[1:4], iris[[5]])),
          file)
  output <- in_new_process(c(
    sprintf("fits <- readRDS(%s)", deparse(file)),
    "cat(verify(fits[[1]]$input_covariance, fits[[1]]) > fits[[1]]$objective - 1e-6,",
    "    dim(predict(fits[[1]], swiss)), as.character(predict(fits[[2]], iris[1, ])))"
  ))
  expect_match(output, "TRUE 47 6 setosa")
})

test_that("an interrupt carries the best answer", {
  need()
  skip_on_os("windows")
  output <- in_new_process(c(
    "set.seed(1); S <- cor(matrix(rnorm(2400), 60)); invisible(best_graph(diag(2)))",
    # R takes the interrupt inside reticulate's handler, as it does by chance now and then.
    "signals <- tryCatch(reticulate::import('rpytools.signals'), error = \\(e) NULL)",
    "if (!is.null(signals)) signals$`_callback` <- \\(clear) is.null(Sys.sleep(0.01))",
    "system(sprintf('(sleep 2; kill -INT %d)', Sys.getpid()), wait = FALSE)",
    "fit <- tryCatch(best_graph(S, edge_cost = 0.05, time_limit = 60), interrupt = \\(i) i$fit)",
    "cat(fit$status, identical(fit, last_interrupted()), best_graph(diag(2))$status)"
  ))
  expect_match(output, "unproved TRUE optimal")
})

test_that("a missing Python side says what to run", {
  output <- in_new_process("tryCatch(best_graph(diag(2)), error = \\(e) cat(conditionMessage(e)))",
                           env = "RETICULATE_PYTHON=/no/such/python")
  expect_match(output, "setup_sparseprec(", fixed = TRUE)
})

test_that("fits stored in format 1 still open", {
  need()
  fits <- readRDS(test_path("fits_v1.rds"))
  samples <- t(apply(matrix(sin((1:300)^2), 60), 1, cumsum))
  expect_equal(coef(fits$graph), coef(SparsePrecision(samples)), tolerance = 1e-4)
  expect_gt(verify(fits$graph$input_covariance, fits$graph), fits$graph$objective - 1e-5)
  expect_gt(mean(predict(fits$lda, samples) == ifelse(samples[, 1] > 0, "up", "down")), 0.9)
})

test_that("a classifier stored in format 1 predicts what it did then", {
  need()
  stored <- readRDS(test_path("classifier_v1.rds"))
  expect_equal(predict(stored$classifier, iris[rownames(stored$prob), ], "prob"), stored$prob)
})

test_that("R's NA is missing, as NaN is, in any row", {
  need()
  fit_with <- function(x, gap, ...) {
    x[47, 5] <- gap
    evaluate_promise(coef(SparsePrecision(x, missing = "pairwise", ...)))
  }
  expected <- fit_with(datasets::swiss, NaN)
  expect_identical(sum(expected$result != 0), 6L + 2L * 7L)
  expect_identical(fit_with(datasets::swiss, NA), expected)
  expect_identical(fit_with(datasets::swiss, NA, constant = "isolate"), expected)
  expect_identical(fit_with(swiss, NA)$warnings, character())
})

test_that("distance gives igraph the betweenness and closeness of qgraph", {
  need("igraph", "qgraph")
  fit <- best_graph(cor(mtcars), 20, method = "local")
  graph <- as_igraph(fit)
  theirs <- qgraph::centrality(partial_correlation(fit))
  lengths <- igraph::E(graph)$distance
  # qgraph counts each pair in both directions.
  expect_equal(2 * igraph::betweenness(graph, weights = lengths), theirs$Betweenness)
  expect_equal(igraph::closeness(graph, weights = lengths), theirs$Closeness)
})

test_that("a fit knows its samples, and stands for its estimator", {
  need()
  fit <- SparsePrecision(swiss, k = 3)
  expect_equal(nobs(fit), 47)
  expect_error(nobs(best_graph(S, 2)), "number of samples", class = "InputError")
  expect_identical(edge_stability(fit, swiss, n_resamples = 5),
                   edge_stability(SparsePrecision(k = 3), swiss, n_resamples = 5))
  expect_output(print(fit$estimator), "SparsePrecision(k = 3)", fixed = TRUE)
  stored <- readRDS(test_path("fits_v1.rds"))$graph
  expect_equal(nobs(stored), 60)
  expect_error(edge_stability(stored, swiss), "^This fit does not say how to refit it[^\n]*$")
})

test_that("GraphicalLassoCV takes a count or a grid", {
  need()
  fit <- GraphicalLassoCV(swiss, alphas = 3, n_refinements = 2, standardize = TRUE)
  expect_length(fit$cv_results$alphas, 7)
  expect_equal(coef(fit), coef(GraphicalLasso(swiss, alpha = fit$alpha, standardize = TRUE)))
  expect_identical(GraphicalLassoCV(swiss, alphas = c(2, 5))$cv_results$alphas, c(5, 2, 0))
})

test_that("showing or listing a fit builds no dense matrix", {
  need()
  path <- graphical_lasso_path(S, 0.3)
  # One dense matrix of this size would take 8 TB.
  path[[1]]$variables <- c(colnames(S), character(1e6))
  path[[1]]$diagonal <- rep(1, 1e6 + 6)
  for (show in list(print, str, \(x) print(as.data.frame(x)), \(x) print(summary(x)))) {
    expect_output(show(path))
    expect_output(show(path[[1]]))
  }
})

test_that("workers end with R, even if it is killed", {
  need()
  skip_if_not(dir.exists("/proc/self"))
  is_running <- function(id) {
    status <- suppressWarnings(try(readLines(sprintf("/proc/%s/stat", id)), silent = TRUE))
    !inherits(status, "try-error") && !grepl(") Z ", status, fixed = TRUE)
  }
  for (ending in c("quit()", "tools::pskill(Sys.getpid(), tools::SIGKILL)")) {
    ids <- tempfile()
    log <- tempfile()
    script <- tempfile()
    writeLines(c(
      "library(sparseprec)",
      "X <- matrix(sin((1:150)^2), 50)",
      "found <- edge_stability(GraphicalLasso(), X, n_resamples = 4, n_jobs = 2)",
      "workers <- reticulate::import('multiprocessing')$active_children()",
      sprintf("cat(sapply(workers, function(worker) worker$pid), file = %s)", deparse(ids)),
      ending
    ), script)
    # A pipe would wait for the workers, which inherit it.
    system2(file.path(R.home("bin"), "Rscript"), script, stdout = log, stderr = log)
    workers <- scan(ids, integer(), quiet = TRUE)
    expect_length(workers, 2)
    if (ending == "quit()") expect_identical(readLines(log), character())
    for (attempt in 1:300) if (any(sapply(workers, is_running))) Sys.sleep(0.1)
    expect_false(any(sapply(workers, is_running)))
  }
})

test_that("ordinal columns are counted from 1", {
  need()
  used <- function(ordinal) {
    suppressWarnings(GraphicalLasso(mtcars[c("am", "mpg", "gear")], alpha = 0.1, ordinal = ordinal,
                                    correlation = "polychoric"))$input_covariance
  }
  expect_identical(used(1), used("am"))
  expect_false(identical(used(1), used(3)))
})
