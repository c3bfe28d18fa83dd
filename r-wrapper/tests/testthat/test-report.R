rows <- chain_rows(200)

page_of <- function(fit, ...) {
  path <- tempfile(fileext = ".html")
  expect_identical(write_report(fit, path, ...), path)
  paste(readLines(path, encoding = "UTF-8", warn = FALSE), collapse = "\n")
}

test_that("a report has the methods, the proof and the network of Python's own", {
  need()
  python <- reticulate::py_run_string(paste(
    "def write(rows, name, options, path):",
    "    import numpy, sparseprec",
    "    fit = getattr(sparseprec, name)(**options)._fit_named(numpy.array(rows), list('abcd'))",
    "    sparseprec.write_report(fit, path)",
    "    return open(path, encoding='utf-8').read()",
    sep = "\n"
  ), local = TRUE)
  telling <- function(page) {
    pattern <- 'We estimated[^<]*|id="proved"[^<]*|"edges":\\{[^}]*'
    # The last digits of a gap are rounding.
    gsub("\\d[.0-9]*e-\\d+", "", regmatches(page, gregexpr(pattern, page))[[1]])
  }
  estimators <- list(SparsePrecision(), SparsePrecision(k = 3:4, shrinkage = 0.1, cv = 2L),
                     GraphicalLasso(alpha = "ebic"), Clime(alpha = 0.2),
                     GraphicalLassoCV(alphas = c(0.3, 0.01, 0.001), cv = 2L))
  for (estimator in estimators) {
    fit <- suppressWarnings(do.call(estimator$class, c(list(rows), estimator$options)))
    theirs <- python$write(unname(split(as.matrix(rows), 1:200)), estimator$class,
                           reticulate::dict(estimator$options), tempfile())
    expect_gte(length(telling(theirs)), 2)
    expect_identical(telling(page_of(fit)), telling(theirs))
  }
})

test_that("a report shows the fit's warnings, its call and the user's words as text", {
  need()
  fit <- suppressWarnings(SparsePrecision(cbind(rows, "<copy>" = rows$a), k = 2))
  page <- page_of(fit, groups = list("<b>" = 1:2), title = "A & B", preparation = "We made it up.")
  expect_match(page, "We made it up. We estimated")
  expect_match(page, "&lt;copy&gt;.*drop_copies")
  expect_match(page, "SparsePrecision(X, k = 2)", fixed = TRUE)
  expect_match(page, "<title>A &amp; B")
  expect_false(grepl("<copy>", page, fixed = TRUE))
  expect_match(page_of(best_graph_path(S, 2)[[1]], groups = "modules"), "at most 2 edges")
  expect_error(write_report(fit, file.path(tempfile(), "x.html")), class = "sparseprec_error")
  expect_error(page_of(fit, title = 1:2), "title must be a string", class = "InputError")
  expect_error(page_of(readRDS(test_path("fits_v1.rds"))$graph), "earlier version")
})

test_that("print and summary say Python's plain words, in R's syntax", {
  need()
  proved <- SparsePrecision(rows)
  expect_output(print(proved), "found +A graph that connects 3 of 6 pairs.*This is the best graph")
  expect_output(print(summary(proved)), proved$text, fixed = TRUE)
  words <- function(text) strsplit(sub("^[^\n]*\n", "", text), "\\s+")[[1]]
  rows <- paste0("[", apply(cor(mtcars), 1, function(row) toString(sprintf("%.17g", row))), "]")
  solve <- "repr(__import__('sparseprec').best_graph([%s], 20, method='local'))"
  python <- reticulate::py_eval(sprintf(solve, toString(rows)))
  translated <- sub("-inf", "-Inf", sub('method="', 'method = "', python))
  expect_match(translated, 'method = "branch".*-Inf')
  expect_identical(words(best_graph(cor(mtcars), 20, method = "local")$text), words(translated))
})
