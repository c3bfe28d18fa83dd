# A larger matrix is drawn in this many cells a side, each showing its strongest entry.
most_cells <- 500

#' Draw the matrix of partial correlations
#'
#' Positive entries are blue, negative ones vermilion, and zeros white. Above 500 variables a cell
#' stands for several pairs, and shows the strongest.
#'
#' @param x A fit.
#' @param groups As in [node_table()]. The variables are ordered by group, and within one by module,
#'   and each group's block is outlined. "modules" orders them by module alone. By default they keep
#'   their own order.
#' @param main A title.
#' @return The names of the variables in the order drawn, invisibly.
#' @examplesIf sparseprec_available()
#' plot_matrix(SparsePrecision(mtcars, k = 15, method = "local"), groups = "modules")
#' @export
plot_matrix <- function(x, groups = NULL, main = NULL) {
  size <- length(graph_of(x)$diagonal)
  groups <- read_groups(groups, x)
  drawn <- seq_len(size)
  if (!is.null(groups)) {
    drawn <- order(groups$codes == 0, groups$codes, node_table(x, measures = "module")$module)
  }
  labels <- if (size <= most_named) shortened(x$variables[drawn])
  blocks <- if (!is.null(groups)) rle(groups$codes[drawn])
  marks <- if (!is.null(groups)) marks_of(groups, blocks$values)
  cex <- min(0.8, 4.2 * min(graphics::par("fin")) / size / graphics::par("cex"))
  margin <- max(graphics::strwidth(labels, "inches", cex = cex), 0) + 0.15
  beside <- max(graphics::strwidth(shortened(as.character(marks$name)), "inches", cex = 0.7), 0)
  beside <- beside + if (is.null(groups)) 0.15 else 0.35
  top <- if (is.null(main)) 0.15 else 3 * graphics::par("cex") * graphics::par("cin")[2]
  old <- graphics::par(mai = c(margin, margin, top, beside + 0.85), pty = "s")
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(0, size), c(size, 0), xaxs = "i", yaxs = "i")
  graphics::title(main = main)

  weights <- replace(x$partial_correlations, is.na(x$partial_correlations), 0)
  limit <- if (any(weights != 0)) max(abs(weights)) else 1
  # Cells of a pixel or two need more colour to be seen.
  stretch <- if (size <= most_named) identity else function(values) asinh(15 * values / limit)
  share_of <- function(values) (1 + stretch(values) / stretch(limit)) / 2
  draw_cells(matrix(order(drawn)[x$edges], ncol = 2), weights, share_of, size)
  graphics::box()
  for (side in if (size <= most_named) 1:2) {
    graphics::mtext(labels, side, 0.25, at = seq_len(size) - 0.5, las = 2,
                    cex = cex * graphics::par("cex"))
  }
  inch <- size / graphics::par("pin")[1]
  if (!is.null(groups)) draw_blocks(blocks$lengths, marks, inch)
  draw_colour_bar(size + beside * inch, size, inch, limit, share_of)
  invisible(x$variables[drawn])
}

# Zeros are left white, so a grey middle tells the weakest edge from none.
sign_scale <- function(shares) {
  ramp <- grDevices::colorRamp(c(sign_colours[[2]], "#EBEBEB", sign_colours[[1]]))
  grDevices::rgb(ramp(shares), maxColorValue = 255)
}

draw_cells <- function(places, weights, share_of, size) {
  if (length(weights) == 0) {
    return(invisible())
  }
  cells <- min(size, most_cells)
  rising <- order(abs(weights))
  corners <- ((places[rising, , drop = FALSE] - 1) * cells) %/% size * size / cells
  across <- c(t(corners))
  down <- c(t(corners[, 2:1, drop = FALSE]))
  colours <- rep(sign_scale(share_of(weights[rising])), each = 2)
  # With no outline, a cell smaller than a pixel may not be drawn at all.
  graphics::rect(across, down, across + size / cells, down + size / cells, col = colours,
                 border = if (cells > 200) colours else NA, lwd = 0.4)
}

# Frames and names each group's block, with its colour in the margin.
draw_blocks <- function(lengths, marks, inch) {
  ends <- cumsum(lengths)
  starts <- ends - lengths
  size <- max(ends)
  graphics::rect(starts, starts, ends, ends, border = ink, lwd = 0.8)
  graphics::rect(size + 0.03 * inch, starts, size + 0.14 * inch, ends, col = marks$fill,
                 border = "white", lwd = 0.6, xpd = NA)
  has_room <- lengths >= size / 45
  graphics::text(size + 0.19 * inch, (starts + ends) / 2, adj = 0, cex = 0.7, xpd = NA,
                 labels = ifelse(has_room, shortened(marks$name), ""))
}

draw_colour_bar <- function(left, size, inch, limit, share_of) {
  height_of <- function(shares) size * (0.9 - 0.8 * shares)
  steps <- 0:100 / 100
  right <- left + 0.16 * inch
  # Each step reaches to the top, so that no seams show between them.
  graphics::rect(left, height_of(steps[-101]), right, height_of(1), border = NA, xpd = NA,
                 col = sign_scale(steps[-1] - 0.005))
  graphics::rect(left, height_of(0), right, height_of(1), lwd = 0.8, xpd = NA)
  ticks <- pretty(c(-limit, limit), 6)
  ticks <- ticks[abs(ticks) <= limit]
  heights <- height_of(share_of(ticks))
  graphics::segments(right, heights, right + 0.04 * inch, heights, lwd = 0.8, xpd = NA)
  graphics::text(right + 0.07 * inch, heights, zapsmall(ticks), adj = 0, cex = 0.65, xpd = NA)
  graphics::text(right + 0.55 * inch, size / 2, "partial correlation", srt = 90, cex = 0.8,
                 xpd = NA)
}
