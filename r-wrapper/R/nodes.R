#' Centralities, variance explained and modules
#'
#' `node_table` describes each variable's place in the network, and `plot_centralities` draws
#' that. An edge's weight is its partial correlation, and its length `1 / abs(weight)`.
#'
#' @param x A fit. `node_table` also takes a joint fit, and names each row's `graph`.
#' @param groups The group of each variable: a vector or factor, in the variables' order or named
#'   by them; or, as in qgraph, a list with the names or indices of each group's members. Variables
#'   that are left out or `NA` form the group "other". "modules" stands for the modules.
#' @param measures Names from the section below. `node_table` gives all by default. In the plot,
#'   each gets a panel, and the variables are sorted by the first.
#' @param max_variables The plot shows only this many: the highest by the first measure.
#' @section Measures:
#' * `degree`, `strength`, `expected_influence`: the number of edges, the sum of their absolute
#'   weights, and the sum of their weights.
#' * `bridge_strength`: the strength of the edges to other groups or, without `groups`, modules.
#' * `betweenness`: the shortest paths through the variable. Like `qgraph::centrality` it counts
#'   both directions, so it is twice that of `qgraph::centralityPlot` and igraph.
#' * `closeness`: 1 over the summed distances to all other variables. As in `qgraph::centrality`,
#'   it is 0 for all of them if the network is not connected.
#' * `variance_explained`: the share that the other variables explain in the fitted model. `NA` if
#'   the precision matrix is not positive definite, as may happen with [clime()].
#' * `module`: a set of strongly joined variables, by the Louvain method on the absolute weights.
#'   They are numbered by falling size, and do not depend on a seed.
#' @return A data frame with the `name` of each variable, its `group` if given, and the measures.
#'   `plot_centralities` returns the rows that it drew, invisibly.
#' @examplesIf sparseprec_available()
#' fit <- SparsePrecision(mtcars, k = 15, method = "local")
#' node_table(fit)
#' groups <- list(engine = c("cyl", "disp", "hp", "vs", "carb"), gears = c("drat", "am", "gear"))
#' plot_centralities(fit, c("strength", "bridge_strength"), groups = groups)
#' @export
node_table <- function(x, groups = NULL, measures = NULL) {
  if (is_joint(x)) {
    tables <- lapply(unname(x$graphs), node_table, groups, measures)
    graph <- factor(rep(x$groups, each = length(x$variables)), x$groups)
    return(cbind(graph, do.call(rbind, tables)))
  }
  graph <- graph_of(x)
  groups <- if (!identical(groups, "modules")) read_groups(groups, x)
  arguments <- list(graph = graph, groups = groups_for_python(groups), measures = measures)
  table <- data.frame(name = x$variables)
  if (!is.null(groups)) table$group <- marks_of(groups)$name
  columns <- call_python("node_table", arguments)
  for (name in names(columns)) {
    column <- replace(columns[[name]], is.nan(columns[[name]]), NA)
    table[[name]] <- if (name %in% c("degree", "module")) as.integer(column) else column
  }
  table
}

#' @rdname node_table
#' @export
plot_centralities <- function(x,
                              measures = c("strength", "expected_influence", "betweenness",
                                           "closeness"),
                              groups = NULL, max_variables = 40) {
  require_one_graph(x)
  if (length(measures) == 0) refuse("measures must name at least one.")
  if (!is.numeric(max_variables) || !isTRUE(max_variables >= 1)) {
    refuse("max_variables must be a number, at least 1.")
  }
  table <- node_table(x, groups, measures)
  measures <- unique(measures)
  rows <- utils::head(order(-table[[measures[1]]]), min(max_variables, nrow(table)))
  groups <- read_groups(groups, x)
  groups$codes <- if (is.null(groups)) integer(length(rows)) else groups$codes[rows]
  draw_panels(measures, table$name[rows], groups, function(measure) {
    draw_dots(table[[measure]][rows], marks_of(groups), measure)
  })
  invisible(table[rows, ])
}

# Calls `draw` for each of `panels`, side by side. The rows stand at -1, -2 and so on.
draw_panels <- function(panels, labels, groups, draw) {
  key <- plan_legend(marks_in_use(groups), graphics::par("din")[1])
  labels <- shortened(labels)
  margin <- max(graphics::strwidth(labels, "inches", cex = 0.8 / graphics::par("cex"))) + 0.15
  old <- graphics::par(c("mfrow", "cex", "mai", "omi", "mgp", "tcl"))
  on.exit(graphics::par(old))
  graphics::par(mfrow = c(1, length(panels)), cex = 1, mai = c(0.45, 0.08, 0.35, 0.08),
                omi = c(key$inches, margin, 0, 0.1), mgp = c(1, 0.3, 0), tcl = -0.25)
  for (panel in panels) {
    draw(panel)
    if (panel == panels[1]) {
      graphics::mtext(labels, 2, 0.3, at = -seq_along(labels), las = 1, cex = 0.8)
    }
  }
  draw_legend(key, graphics::par("din")[1] / 2, key$inches)
}

draw_dots <- function(values, marks, measure) {
  heights <- -seq_along(values)
  is_cut <- measure == "closeness" && all(values == 0)
  # Closeness differs too little between variables to be read from zero.
  from_zero <- measure != "closeness" || is_cut
  limits <- range(values, if (from_zero) 0, if (!any(values != 0, na.rm = TRUE)) 1, na.rm = TRUE)
  graphics::plot.new()
  graphics::plot.window(grDevices::extendrange(limits), range(heights) + c(-0.7, 0.7), yaxs = "i")
  graphics::abline(h = heights, col = "grey94")
  if (from_zero) {
    graphics::abline(v = 0, col = "grey40")
    graphics::segments(0, heights, values, heights, col = "grey70", lwd = 1.3)
  }
  graphics::points(values, heights, pch = marks$pch, bg = marks$fill, col = ink, lwd = 0.7)
  graphics::axis(1, at = if (is_cut) 0 else pretty(limits, 3), cex.axis = 0.7)
  graphics::mtext(gsub("_", " ", measure, fixed = TRUE), 3, 0.4, cex = 0.85)
  if (is_cut) graphics::mtext("not connected", 1, 1.1, cex = 0.7)
}
