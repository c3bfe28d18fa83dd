#' Draw the network
#'
#' An edge is blue if its partial correlation is positive and vermilion if negative, and wider and
#' darker the stronger it is. Strongly joined variables are placed together, whatever their groups,
#' and a fit always gives the same picture. Above 40 variables, a node's area grows with its
#' strength, those with no edge are left out, and the colours show the modules of [node_table()]
#' unless `groups` is given.
#'
#' `plot_networks` draws several fits side by side, on one layout and one scale. For a joint fit,
#' a yellow band marks each edge that differs between the groups.
#'
#' Where [sparseprec_available()] is `FALSE`, the variables stand on a circle, by group.
#'
#' @inheritParams node_table
#' @param x A fit.
#' @param fits A list of fits of the same variables, whose names become the titles; a joint fit;
#'   or the answer of [compare_graphs()].
#' @param ... Graphical parameters, such as `main`. The picture lies within -1.15 and 1.15.
#' @param max_labels In a large network, at most this many of the best connected nodes are named,
#'   as far as the names do not overlap.
#' @param mark_differences For a joint fit, `FALSE` leaves out the bands.
#' @return `x` or the fits, invisibly.
#' @seealso [plot_matrix()] and [plot_centralities()].
#' @examplesIf sparseprec_available()
#' fit <- SparsePrecision(mtcars, k = 15, method = "local")
#' plot(fit, groups = "modules")
#' plot(fit, groups = list(engine = c("cyl", "disp", "hp", "vs", "carb"), gears = c(5, 9, 10)))
#' plot_networks(list(best = fit, lasso = GraphicalLasso(mtcars, alpha = 0.5, standardize = TRUE)))
#' @export
plot.sparseprec <- function(x, ..., groups = NULL, max_labels = 70) {
  if (is.null(groups) && length(x$variables) > 40 && sparseprec_available()) groups <- "modules"
  groups <- read_groups(groups, x)
  if (is.null(groups)) groups <- no_groups(x)
  key <- network_legend(groups, graphics::par("fin"))
  line <- graphics::par("cex") * graphics::par("cin")[2]
  top <- line * if ("main" %in% ...names()) 3.6 else 2
  old <- graphics::par(mai = c(key$inches, 0.1, top, 0.1))
  on.exit(graphics::par(old))
  draw_network(network_scenes(list(x), groups, max_labels, graphics::par("pin"))[[1]], ...)
  draw_legend(key, graphics::grconvertX(0.5, "npc", "inches"),
              graphics::grconvertY(0, "npc", "inches"))
  invisible(x)
}

#' @rdname plot.sparseprec
#' @export
plot_networks <- function(fits, ..., groups = NULL, max_labels = 70, mark_differences = TRUE) {
  is_marked <- as_flag(mark_differences, "mark_differences") && is_joint(fits)
  marked <- if (is_marked) fits$differing_edges
  fits <- comparable_fits(fits)
  titles <- if (is.null(names(fits))) seq_along(fits) else names(fits)
  # Python finds the modules, which are those of the mean weights.
  if (!identical(groups, "modules")) groups <- read_groups(groups, fits[[1]])
  device <- graphics::par("din")
  line <- graphics::par("cin")[2]
  top <- line * if ("main" %in% ...names()) 3.6 else 2
  rows <- ceiling(length(fits) / most_abreast)
  abreast <- ceiling(length(fits) / rows)
  compose <- function(below) {
    inches <- (device - c(0, below)) / c(abreast, rows) - c(0.2, top)
    if (inches[2] < 0.2) refuse("There is no room for ", length(fits), " networks. Draw fewer.")
    network_scenes(fits, groups, max_labels, inches, marked)
  }
  band <- data.frame(name = "differs between the groups (no test)", fill = highlight, pch = NA)
  key <- network_legend(if (is.list(groups)) groups else compose(0)[[1]]$groups, device,
                        if (length(marked) > 0) band)
  scenes <- compose(key$inches)
  # On a tall device, titles and legend stay next to the pictures.
  extent <- diff(scenes[[1]]$limits)
  height <- (device[1] / abreast - 0.2) * extent[2] / extent[1]
  spare <- max(device[2] - key$inches - rows * (top + height), 0) / 2
  old <- graphics::par(c("mfrow", "cex", "mai", "omi"))
  on.exit(graphics::par(old))
  graphics::par(mfrow = c(rows, abreast), cex = 1, mai = c(0, 0.1, top, 0.1),
                omi = c(key$inches + spare, 0, spare, 0))
  for (at in seq_along(fits)) {
    scenes[[at]]$title <- paste0(titles[at], ": ", scenes[[at]]$title)
    draw_network(scenes[[at]], ...)
  }
  draw_legend(key, device[1] / 2, key$inches + spare)
  invisible(fits)
}

most_abreast <- 4

comparable_fits <- function(fits) {
  if (inherits(fits, "sparseprec_comparison")) fits <- fits$results
  if (is_joint(fits)) fits <- fits$graphs
  if (!is.list(fits) || length(fits) == 0 || !all(vapply(fits, inherits, TRUE, "sparseprec"))) {
    refuse("fits must be a list of fits, a joint fit, or the answer of compare_graphs.")
  }
  if (length(unique(lapply(fits, `[[`, "variables"))) > 1) {
    refuse("The fits must have the same variables, in the same order.")
  }
  fits
}

network_legend <- function(groups, inches, more = NULL) {
  key <- plan_legend(rbind(more, marks_in_use(groups)), inches[1], with_signs = TRUE)
  if (key$inches <= inches[2] / 2) {
    return(key)
  }
  caution("There is no room for a legend of ", length(groups$names), " groups.")
  list(inches = 0)
}

# `marked` lists the pairs of variables that get a band.
network_scenes <- function(fits, groups, max_labels, inches, marked = NULL) {
  if (!identical(groups, "modules") && !sparseprec_available()) {
    if (is.null(groups)) groups <- no_groups(fits[[1]])
    largest <- max(abs(unlist(lapply(fits, `[[`, "partial_correlations"))), 1e-12, na.rm = TRUE)
    return(lapply(fits, function(fit) {
      c(circle_scene(fit, groups, max_labels, inches, largest), list(marked = marked))
    }))
  }
  arguments <- list(graphs = lapply(unname(fits), graph_of), names = as.list(fits[[1]]$variables),
                    inches = inches, max_labels = max_labels, marked = marked,
                    groups = if (is.list(groups)) groups_for_python(groups) else groups)
  lapply(call_python("scenes", arguments), function(scene) {
    scene$groups <- as_groups(scene$groups)
    scene$edge_colours <- strsplit(scene$edge_colours, " ", fixed = TRUE)[[1]]
    scene$labels$texts <- as.character(unlist(scene$labels$texts))
    scene
  })
}

draw_network <- function(.scene, ..., main = NULL, xaxs = "i", yaxs = "i") {
  # From the layout's units to those of the plot.
  scale <- 2.3 / max(diff(.scene$limits))
  placed <- function(points) scale * sweep(points, 2, colMeans(.scene$limits))
  graphics::plot(placed(.scene$limits), type = "n", asp = 1, axes = FALSE, xlab = "", ylab = "",
                 xaxs = xaxs, yaxs = yaxs, ...)
  own <- list(...)[...names() %in% c("cex.main", "col.main", "font.main", "family")]
  do.call(graphics::title, c(list(main = main, line = 2.1), own), quote = TRUE)
  draw_scene(.scene, placed, scale)
  graphics::mtext(.scene$title, 3, 0.1, cex = 0.8 * graphics::par("cex"))
}

# What can be drawn without Python.
circle_scene <- function(x, groups, max_labels, inches, largest) {
  size <- length(x$variables)
  angles <- 2 * pi * order(order(groups$codes)) / size
  directions <- cbind(sin(angles), cos(angles))
  radius <- max(3, size / 5)
  rising <- order(abs(x$partial_correlations), na.last = NA)
  weights <- x$partial_correlations[rising]
  shares <- abs(weights) / largest
  nodes <- utils::head(order(-tabulate(x$edges, size)), min(max_labels, 40))
  texts <- shortened(x$variables[nodes])
  # Names take this share of the picture's width, and stand outside the circle.
  widths <- graphics::strwidth(texts, "inches", cex = 0.75 / graphics::par("cex")) / min(inches)
  reach <- (radius + 1) / (1 - min(2 * max(widths, 0.04), 0.6))
  halves <- reach * cbind(widths, rep(0.15 / min(inches), length(nodes)))
  list(points = radius * directions, radii = rep(0.45, size), outline_widths = 0.6,
       groups = groups, edges = x$edges[rising, , drop = FALSE],
       edge_widths = 0.3 + shares * if (size <= 40) 5 else 1.5,
       edge_colours = sprintf("%s%02X", sign_colours[1 + (weights < 0)],
                              as.integer(255 * pmin(0.08 + 1.45 * shares, 1))),
       labels = list(nodes = nodes, texts = texts, halves = halves, is_inside = FALSE,
                     centres = directions[nodes, , drop = FALSE] * (radius + 0.7 + halves)),
       font = 9, limits = reach * cbind(c(-1, 1), c(-1, 1)),
       title = paste(size, "variables and", nrow(x$edges), "edges"))
}

draw_scene <- function(scene, placed, scale) {
  # Widths are in points, and R's are in 96ths of an inch.
  lwd <- 96 / 72
  points <- placed(scene$points)
  join <- function(pairs, colours, widths) {
    graphics::segments(points[pairs[, 1], 1], points[pairs[, 1], 2], points[pairs[, 2], 1],
                       points[pairs[, 2], 2], col = colours, lwd = lwd * widths, lend = "butt")
  }
  if (length(scene$marked) > 0) {
    key <- function(pairs) paste(pairs[, 1], pairs[, 2])
    own <- c(0, scene$edge_widths)[1 + match(key(scene$marked), key(scene$edges), nomatch = 0)]
    # Many wide bands would fill the picture.
    is_few <- nrow(points) <= 40 && nrow(scene$marked) <= nrow(points)
    join(scene$marked, highlight, own + if (is_few) 5 else 1.5)
  }
  join(scene$edges, scene$edge_colours, scene$edge_widths)
  marks <- marks_of(scene$groups)
  corners <- do.call(rbind, lapply(seq_len(nrow(points)), function(at) {
    rbind(sweep(scale * scene$radii[at] * outline(marks$pch[at]), 2, points[at, ], "+"), NA)
  }))
  graphics::polygon(corners, col = marks$fill, border = ink, lwd = lwd * scene$outline_widths)
  labels <- scene$labels
  if (length(labels$nodes) == 0) {
    return(invisible())
  }
  centres <- placed(labels$centres)
  low <- centres - scale * labels$halves
  high <- centres + scale * labels$halves
  graphics::rect(low[, 1], low[, 2], high[, 1], high[, 2], col = "#FFFFFFCC", border = NA)
  is_dark <- c(c(0.3, 0.59, 0.11) %*% grDevices::col2rgb(marks$fill[labels$nodes])) <= 120
  graphics::text(centres, labels = labels$texts, xpd = NA,
                 col = ifelse(labels$is_inside & is_dark, "white", ink),
                 cex = scene$font / graphics::par("ps") / graphics::par("cex"))
}

# The corners of a circle, square, diamond or triangle of radius 1, for the symbols 21 to 24.
outline <- function(pch) {
  corners <- c(48, 4, 4, 3)[pch - 20]
  angles <- 2 * pi * (seq_len(corners) + (pch == 22) / 2) / corners
  cbind(sin(angles), cos(angles)) * if (pch == 21) 1 else 1.1
}
