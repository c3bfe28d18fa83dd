fills <- function(drawing) drawn(drawing, "C_polygon")[[1]][[4]]
texts <- function(drawing) lapply(drawn(drawing, "C_text"), `[[`, 3)

test_that("node_table agrees with qgraph", {
  need("qgraph")
  for (k in c(3, 8)) {
    fit <- SparsePrecision(swiss, k = k)
    ours <- node_table(fit)
    theirs <- suppressWarnings(qgraph::centrality(partial_correlation(fit), R2 = TRUE))
    expect_identical(ours$name, names(swiss))
    expect_equal(unname(as.list(ours[c("strength", "expected_influence", "betweenness",
                                       "closeness", "variance_explained")])),
                 unname(lapply(theirs[c("OutDegree", "OutExpectedInfluence", "Betweenness",
                                        "Closeness", "R2")], unname)), tolerance = 1e-8)
    expect_identical(ours$degree, tabulate(fit$edges, 6))
  }
})

test_that("groups come as a vector, a factor, by name or as a list", {
  need()
  fit <- best_graph(chain(5), k = 4)
  forms <- list(c("a", "a", "b", "b", NA), factor(c("a", "a", "b", "b", NA), c("b", "z", "a")),
                c(V3 = "b", V1 = "a", V2 = "a", V4 = "b"), list(a = 1:2, b = c("V3", "V4")))
  sizes <- abs(fit$partial_correlations)
  for (groups in forms) {
    table <- node_table(fit, groups, "bridge_strength")
    expect_named(table, c("name", "group", "bridge_strength"))
    expect_identical(table$group, c("a", "a", "b", "b", "other"))
    expect_equal(table$bridge_strength, c(0, sizes[2], sizes[2], sizes[4], sizes[4]))
    colours <- fills(plot(fit, groups = groups))
    expect_identical(match(colours, unique(colours)), c(1L, 1L, 2L, 2L, 3L))
  }
  expect_error(plot(fit, groups = 1:2), "each of the 5", class = "InputError")
  expect_error(plot(fit, groups = list(a = 1:2, b = 2:3)), "'V2' in both", class = "InputError")
  expect_error(node_table(fit, list(a = "W")), "no variable", class = "InputError")
  expect_error(node_table(fit, measures = "hub"), "strength", class = "InputError")
  expect_error(node_table(S), "must be a fit", class = "InputError")
})

test_that("the picture has Python's layout and colours, whatever the units", {
  need()
  fit <- SparsePrecision(swiss, k = 8)
  python <- reticulate::py_run_string(paste(
    "def draw(rows):",
    "    from sparseprec import SparsePrecision",
    "    from sparseprec._results.drawing import scene, style",
    "    parts = SparsePrecision(8).fit(rows).result_._parts",
    "    found = scene.compose([parts], list('abcdef'), groups=range(6), inches=(7, 7))[0]",
    "    fixed = [style.POSITIVE, style.NEGATIVE, *style.GROUP_COLOURS, style.NEUTRAL, style.INK]",
    "    fills = [mark.fill for mark in found.marks]",
    "    return found.points.T.ravel().tolist(), found.edge_colours, fills, fixed",
    sep = "\n"
  ), local = TRUE)$draw(lapply(seq_len(nrow(swiss)), function(row) as.numeric(swiss[row, ])))
  scene <- network_scenes(list(fit), NULL, 70, c(7, 7))[[1]]
  expect_identical(c(scene$points), python[[1]])
  expect_identical(drawn(plot(fit), "C_segments")[[1]]$col, python[[2]])
  expect_identical(fills(plot(fit, groups = 1:6)), python[[3]])
  expect_identical(unname(c(sign_colours, group_colours, neutral, ink)), python[[4]])
})

test_that("names stay text, and graphical parameters are restored", {
  need()
  odd <- c("alpha^2", "x[", "_a")
  fit <- best_graph(structure(chain(3), dimnames = list(odd, odd)), k = 2)
  for (draw in list(plot, plot_centralities)) {
    found <- texts({
      before <- graphics::par(c("mai", "omi", "mfrow", "cex"))
      draw(fit, groups = c("sqrt(", "sqrt(", "b"))
      expect_equal(graphics::par(names(before)), before)
    })
    expect_true(all(vapply(found, is.character, TRUE)))
    expect_true("sqrt(" %in% unlist(found))
  }
  expect_setequal(texts(plot(fit, main = "A title", xlim = c(-2, 2)))[[1]], odd)
})

test_that("empty, lone and large graphs are drawn", {
  need()
  expect_length(fills(plot(best_graph(chain(4), k = 0), max_labels = 0)), 4)
  expect_length(fills(plot(best_graph(chain(1), k = 0))), 1)
  large <- fit_graph(chain(60), cbind(1:49, 2:50))
  colours <- fills(plot(large))
  expect_length(colours, 50)
  expect_identical(colours == group_colours[1], node_table(large)$module[1:50] == 1)
  drawn(rows <- plot_centralities(large, c("betweenness", "closeness"), "modules", 2), "")
  expect_identical(rows$name, c("V25", "V26"))
})

test_that("a stored fit is drawn with and without Python", {
  need()
  fits <- Filter(function(x) inherits(x, "sparseprec"), readRDS(test_path("fits_v1.rds")))
  expect_gt(length(fits), 0)
  for (fit in fits) expect_length(fills(plot(fit)), length(fit$variables))
  file <- tempfile()
  saveRDS(fits[[1]], file)
  said <- in_new_process(c(
    sprintf("fit <- readRDS(%s)", deparse(file)),
    "pdf(NULL)",
    "plot(fit)",
    "plot(fit, groups = list(a = 1:2), main = 'Old')",
    "cat('drawn', sparseprec_available())"
  ), env = "RETICULATE_PYTHON=/no/such/python")
  expect_match(said, "drawn FALSE")
})

test_that("the matrix is ordered by module or by group, and zeros stay white", {
  need()
  mixed <- c(1, 4, 2, 5, 3, 6)
  blocks <- (diag(2) %x% chain(3))[mixed, mixed]
  fit <- fit_graph(blocks, cbind(1:4, 3:6))
  cells <- drawn(order <- plot_matrix(fit, "modules"), "C_rect")[[1]]
  expect_identical(order, paste0("V", c(1, 3, 5, 2, 4, 6)))
  expect_setequal(paste(cells[[2]], cells[[3]]), c(paste(c(0, 1, 3, 4), c(1, 2, 4, 5)),
                                                   paste(c(1, 2, 4, 5), c(0, 1, 3, 4))))
  expect_identical(unique(cells$col), sign_colours[["positive"]])
  drawn(order <- plot_matrix(fit, list(last = 6:5)), "")
  expect_identical(order, paste0("V", c(5, 6, 1, 3, 2, 4)))
  drawn(order <- plot_matrix(best_graph(chain(2), k = 0), main = "Empty"), "")
  expect_identical(order, c("V1", "V2"))
})
