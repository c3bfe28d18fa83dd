# What the answers with a row for each pair of variables share.

# Python's reply, with its table as a data frame that starts with `from` and `to`.
pair_answer <- function(reply, variables, class) {
  columns <- reply$table
  flags <- startsWith(names(columns), "is_")
  columns[flags] <- lapply(columns[flags], as.logical)
  reply$table <- data.frame(from = variables[reply$ends[, 1]], to = variables[reply$ends[, 2]],
                            columns)
  reply$ends <- NULL
  structure(c(reply, list(variables = variables, format = 1L)), class = class)
}

print_pairs <- function(text, table, n) {
  if (!is.numeric(n) || !isTRUE(n >= 0)) refuse("n must be a number of rows.")
  cat(text, "\n", sep = "")
  shown <- min(n, nrow(table))
  if (shown > 0) print(table[seq_len(shown), ], digits = 3, row.names = FALSE)
  if (shown < nrow(table)) {
    cat("... and", format(nrow(table) - shown, big.mark = ","), "more in as.data.frame()\n")
  }
}

# The arguments of a function that refits: those that are given, and the weights of a weighted fit.
refit_arguments <- function(given, X, options) {
  estimator <- as_estimator(given)
  if (missing(X)) refuse("A fit does not keep its samples. Pass them as X.")
  c(list(estimator = estimator, X = as_table(X, "X")), with_weights_of(given, options))
}

with_weights_of <- function(fit, options) {
  if (!"sample_weight" %in% names(options)) options$sample_weight <- fit[["sample_weight"]]
  options
}

# More rows than this have no room for names.
most_named <- 60
undecided <- "#8C8C8C"

first_rows <- function(count, max_edges) {
  if (is.null(max_edges)) max_edges <- Inf
  if (!is.numeric(max_edges) || !isTRUE(max_edges >= 1)) {
    refuse("max_edges must be a number, at least 1, or NULL.")
  }
  seq_len(min(count, max_edges))
}

# Draws a row for each pair of `table`, from the top: a line from `lower` to `upper`, and a dot.
# `titles` holds the defaults of `main`, `xlab` and `ylab`, and `given` the user's parameters.
draw_pairs <- function(table, dots, lower, upper, colours, titles, given, fills = colours,
                       key = list(inches = 0)) {
  count <- nrow(table)
  is_named <- count > 0 && count <= most_named
  labels <- if (is_named) paste(shortened(table$from), "-", shortened(table$to))
  line <- graphics::par("cex") * graphics::par("cin")[2]
  height <- max(graphics::par("fin")[2] - 6 * line - key$inches, 0.5)
  size <- min(0.7, height / max(count, 1) / line * 1.2)
  margin <- max(graphics::strwidth(labels, "inches", cex = size), 0) + 0.1
  margin <- min(margin, graphics::par("fin")[1] / 2)
  old <- graphics::par(mai = c(3 * line + key$inches, margin + 1.5 * line, 3 * line, line),
                       mgp = c(1.6, 0.4, 0), tcl = -0.25)
  on.exit(graphics::par(old))
  heights <- -seq_len(count)
  limits <- list(xlim = range(0, lower, upper, finite = TRUE), ylim = c(-count - 0.7, -0.3))
  ylab <- new_frame(c(limits, titles, yaxs = "i"), given)
  graphics::title(ylab = ylab$text, line = margin / line + 0.3, cex.lab = ylab$cex)
  if (is_named) {
    graphics::abline(h = heights, col = "grey94")
    graphics::mtext(labels, 2, 0.2, at = heights, las = 1, cex = size * graphics::par("cex"))
  }
  graphics::abline(v = 0, col = "grey40")
  graphics::segments(lower, heights, upper, heights, lwd = if (is_named) 2.6 else 1, lend = "butt",
                     col = vapply(colours, grDevices::adjustcolor, "", 0.55))
  graphics::points(dots, heights, pch = 21, col = colours, bg = fills,
                   cex = if (is_named) 0.7 else 0.25)
  draw_legend_below(key)
}

# Starts a chart with its lower axis. The user's graphical parameters override `defaults`. Returns
# the title of the other axis, which the caller places.
new_frame <- function(defaults, given) {
  look <- list(x = NA, type = "n", yaxt = "n", bty = "n", font.main = 1, cex.main = 0.9,
               cex.lab = 0.85, cex.axis = 0.75)
  given <- utils::modifyList(c(look, defaults), given)
  do.call(graphics::plot, replace(given, "ylab", ""), quote = TRUE)
  graphics::abline(h = graphics::par("usr")[3])
  list(text = given$ylab, cex = given$cex.lab)
}

draw_legend_below <- function(key) {
  draw_legend(key, graphics::grconvertX(0.5, "nfc", "inches"),
              graphics::grconvertY(0, "nfc", "inches") + key$inches)
}

count_of_pairs <- function(which, shown, count) {
  total <- paste(format(count, big.mark = ","), "pairs")
  if (shown < count) paste("the", which, shown, "of", total) else total
}

# The largest `estimates` with their ranges, sorted. A range that holds 0 is grey.
draw_ranges <- function(table, estimates, max_edges, title, given) {
  rows <- order(-abs(estimates))[first_rows(nrow(table), max_edges)]
  rows <- rows[order(-estimates[rows])]
  shown <- table[rows, ]
  colours <- c(sign_colours[[2]], undecided, sign_colours[[1]])
  colours <- colours[2 + (shown$lower > 0) - (shown$upper < 0)]
  if (!is.null(given[["col"]])) colours <- rep_len(given[["col"]], length(rows))
  titles <- list(main = title, xlab = "partial correlation",
                 ylab = count_of_pairs("largest", length(rows), nrow(table)))
  draw_pairs(shown, estimates[rows], shown$lower, shown$upper, colours, titles, given)
  invisible(shown)
}
