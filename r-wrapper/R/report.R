#' Write a report that opens in a browser
#'
#' One HTML file that works offline, to explore a fit or send it to a colleague. It has the network,
#' which can be zoomed, searched and filtered; tables of the edges and the variables; the warnings;
#' what was proved; and a paragraph of methods. It holds no row of the data, though a warning
#' can quote a few values.
#'
#' @param fit A fit, or one of the `graphs` of a joint fit. Only a fit to samples knows how its
#'   matrix was made and its settings chosen.
#' @param path The file, which is written whole or not at all.
#' @param groups What colours the nodes, as in [node_table()].
#' @param title The heading. By default it names `source`.
#' @param warnings Texts to show at the top. By default, the warnings that the fit raised.
#' @param source The name of the data file.
#' @param command The call that made the fit, as text. By default its estimator's.
#' @param preparation Sentences on what was done to the data before the fit, to open the paragraph
#'   of methods.
#' @return `path`, invisibly, as for [browseURL()].
#' @examplesIf sparseprec_available()
#' path <- write_report(SparsePrecision(attitude), tempfile(fileext = ".html"), title = "Attitudes")
#' if (interactive()) browseURL(path)
#' @export
write_report <- function(fit, path, groups = NULL, title = NULL, warnings = fit[["warnings"]],
                         source = NULL, command = NULL, preparation = NULL) {
  require_one_graph(fit, "fit")
  held <- held_result(fit)
  if (missing(path) || is.null(path)) refuse('Pass the path of a file, such as "report.html".')
  if (!is.null(warnings) && !is.character(warnings)) refuse("warnings must be a character vector.")
  if (is.null(command) && !is.null(fit[["estimator"]])) {
    weights <- if (!is.null(fit[["sample_weight"]])) "sample_weight = ..."
    command <- as_call(fit[["estimator"]], c("X", weights))
  }
  if (!identical(groups, "modules")) groups <- groups_for_python(read_groups(groups, fit))
  texts <- list(path = path, title = title, source = source, command = command,
                preparation = preparation)
  texts <- Map(as_text, texts, names(texts))
  texts$path <- path.expand(texts$path)
  # An interrupted fit has not recorded its estimator's choices.
  estimator <- if (!is.null(fit[["location"]])) fit[["estimator"]]
  arguments <- list(held = held, estimator = estimator, learned = learned_by(fit), groups = groups,
                    warnings = as.list(enc2utf8(as.character(warnings))))
  call_python("write_report", c(arguments, texts), fit$variables)
  invisible(path)
}

as_text <- function(value, what) {
  if (is.null(value)) {
    return(NULL)
  }
  if (!is.character(value) || length(value) != 1 || is.na(value)) refuse(what, " must be a string.")
  enc2utf8(value)
}

learned_by <- function(fit) {
  # As columns, since a vector may not hold NaN.
  in_columns <- function(values) rapply(values, cbind, "numeric", how = "replace")
  chosen <- intersect(c("n_samples", "k", "alpha", "edge_cost", "shrinkage", "rank_penalty",
                        "n_factors", "n_strong_factors"), names(fit))
  tuning <- c(fit[["tuning"]], unclass(fit)[intersect("cv_results", names(fit))])
  c(unclass(fit)[chosen], in_columns(tuning))
}
