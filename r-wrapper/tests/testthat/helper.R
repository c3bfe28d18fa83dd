# The provinces are listed by canton, which a check of the data takes for a series. Mix them.
swiss <- datasets::swiss[c(order(sin(1:46 * 2)), 47), ]
S <- cor(swiss)

# Skips, unless SPARSEPREC_REQUIRE_R says that everything must be there.
need <- function(...) {
  present <- sparseprec_available() && all(vapply(c(...), requireNamespace, TRUE, quietly = TRUE))
  if (!present && nzchar(Sys.getenv("SPARSEPREC_REQUIRE_R"))) stop("A test's needs are missing.")
  skip_if_not(present, "the Python side or a suggested package is missing")
}

# The arguments of each call to the device's routine `name` that drawing made.
drawn <- function(drawing, name) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  force(drawing)
  calls <- lapply(grDevices::recordPlot()[[1]], function(item) as.list(item[[2]]))
  Filter(function(call) is.list(call[[1]]) && identical(call[[1]]$name, name), calls)
}

chain <- function(size) 0.5^abs(outer(seq_len(size), seq_len(size), "-"))

# Gaussian rows whose graph is a chain, in columns a, b and so on.
chain_rows <- function(count, size = 4, seed = 1) {
  set.seed(seed)
  rows <- matrix(stats::rnorm(count * size), count) %*% chol(chain(size))
  stats::setNames(as.data.frame(rows), letters[seq_len(size)])
}

in_new_process <- function(lines, ...) {
  script <- tempfile(fileext = ".R")
  writeLines(c("library(sparseprec)", lines), script)
  rscript <- file.path(R.home("bin"), "Rscript")
  paste(system2(rscript, script, stdout = TRUE, stderr = TRUE, ...), collapse = "\n")
}

log_densities <- function(rows, centre, covariance) {
  -(mahalanobis(rows, centre, covariance) + log(det(2 * pi * covariance))) / 2
}
