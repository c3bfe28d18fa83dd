legend_cex <- 0.75

shortened <- function(text) ifelse(nchar(text) > 28, paste0(substr(text, 1, 27), "\u2026"), text)

# Sets the marks, after the signs of edges if asked, in as few rows as fit the width in inches.
# graphics::legend would make every column as wide as the widest.
plan_legend <- function(marks, width, with_signs = FALSE) {
  signs <- data.frame(name = names(sign_colours), fill = unname(sign_colours), pch = NA)
  signs <- signs[rep(with_signs, 2), ]
  entries <- rbind(signs, marks)
  if (nrow(entries) == 0) {
    return(list(inches = 0))
  }
  line <- legend_cex * graphics::par("cin")[2]
  widths <- graphics::strwidth(entries$name, "inches", cex = legend_cex / graphics::par("cex"))
  for (rows in seq_len(nrow(entries))) {
    # The signs share their column with no group.
    slots <- c(seq_len(nrow(signs)), rows * ceiling(nrow(signs) / rows) + seq_len(nrow(marks))) - 1
    columns <- tapply(widths + 2.4 * line, slots %/% rows, max)
    if (sum(columns) <= width) break
  }
  entries$right <- cumsum(c(0, columns))[slots %/% rows + 1] - sum(columns) / 2 + line
  entries$down <- (slots %% rows + 1) * 1.1 * line
  list(inches = max(entries$down) + line, entries = entries, line = line)
}

# Draws a planned legend with the middle of its top at x and y, in inches on the device.
draw_legend <- function(key, x, y) {
  if (key$inches == 0) {
    return(invisible())
  }
  entries <- key$entries
  across <- function(lines) graphics::grconvertX(x + entries$right + lines * key$line, "inches")
  y <- graphics::grconvertY(y - entries$down, "inches")
  graphics::segments(across(-0.5), y, across(0.4), y, lwd = 3, xpd = NA,
                     col = ifelse(is.na(entries$pch), entries$fill, NA))
  graphics::points(across(0), y, pch = entries$pch, bg = entries$fill, col = ink, lwd = 0.7,
                   cex = 1.2 / graphics::par("cex"), xpd = NA)
  graphics::text(across(0.7), y, entries$name, adj = 0, cex = legend_cex / graphics::par("cex"),
                 xpd = NA)
}
