state <- new.env()
protocol <- 1L
revision <- 4L

own_environment <- function() file.path(tools::R_user_dir("sparseprec"), "venv")

python_in <- function(environment) {
  file.path(environment, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

#' Set up or find the Python side
#'
#' The numerics run in the Python package `sparseprec`. It is looked for in the Python that
#' `RETICULATE_PYTHON` names, then in the one that this function set up, then in reticulate's
#' default.
#'
#' @param source The folder of a clone, or a wheel, to install into an environment of this
#'   package's own. A clone needs Rust. By default nothing is installed.
#' @param python The Python, 3.11 or later, with which to create that environment.
#' @return The path of the Python in use, invisibly.
#' @examplesIf sparseprec_available()
#' print(setup_sparseprec())
#' @export
setup_sparseprec <- function(source = NULL, python = Sys.which("python3")) {
  if (!is.null(source)) {
    # R puts the system's libraries first, which would give another Python the wrong libpython.
    folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
    own <- paste(grep("^(/usr)?/lib", folders, invert = TRUE, value = TRUE), collapse = ":")
    env <- if (length(folders) > 0) paste0("LD_LIBRARY_PATH=", shQuote(own)) else character()
    run <- function(program, ...) {
      if (system2(program, shQuote(c(...)), env = env) != 0) {
        stop("This failed: ", paste(program, ...), call. = FALSE)
      }
    }
    source <- normalizePath(source, mustWork = TRUE)
    run(python, "-m", "venv", own_environment())
    run(python_in(own_environment()), "-m", "pip", "install", "--quiet", source)
  }
  bridge()
  invisible(reticulate::py_config()$python)
}

#' @rdname setup_sparseprec
#' @export
sparseprec_available <- function() {
  !inherits(try(bridge(), silent = TRUE), "try-error")
}

bridge <- function() {
  if (!is.null(state$bridge)) {
    return(state$bridge)
  }
  own <- python_in(own_environment())
  if (!reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON")) && file.exists(own)) {
    reticulate::use_python(own, required = TRUE)
  }
  remedy <- 'Run setup_sparseprec("path/to/a/clone"), then restart R.'
  module <- tryCatch(reticulate::import("sparseprec._r_bridge"), error = function(error) {
    stop("The Python package sparseprec was not found. ", remedy, "\n",
         strtrim(sub("\n.*", "", trimws(conditionMessage(error))), 200), call. = FALSE)
  })
  is_recent <- reticulate::py_has_attr(module, "REVISION") && module$REVISION >= revision
  if (module$PROTOCOL != protocol || !is_recent) {
    stop("The Python package sparseprec is of another version. ", remedy, call. = FALSE)
  }
  reg.finalizer(state, function(state) try(module$stop_workers(), silent = TRUE), onexit = TRUE)
  state$bridge <- module
}

condition <- function(classes, message, ...) {
  structure(list(message = message, call = NULL, ...), class = c(classes, "condition"))
}

refuse <- function(...) stop(condition(c("InputError", "sparseprec_error", "error"), paste0(...)))

caution <- function(..., kind = NULL) {
  warning(condition(c(kind, "sparseprec_warning", "warning"), paste0(...)))
}

require_names <- function(options) {
  if (sum(nzchar(names(options))) < length(options)) refuse("Options must be given by name.")
}

with_warnings <- function(value, texts) {
  if (is_joint(value)) value$graphs <- lapply(value$graphs, with_warnings, texts)
  if (is_joint(value) || inherits(value, "sparseprec")) value$warnings <- texts
  value
}

# Calls the Python side, and raises what it raised. `wrap` turns its answer into an R object.
call_python <- function(name, arguments, variables = NULL, wrap = identity) {
  require_names(arguments)
  reply <- decode(bridge()$call(name, encode(arguments, variables)))
  for (index in seq_along(reply[["warnings"]])) {
    caution(reply[["warnings"]][[index]], kind = reply[["warning_kinds"]][[index]])
  }
  if (!is.null(reply[["error"]])) {
    stop(condition(c(reply[["kind"]], "sparseprec_error", "error"), reply[["error"]]))
  }
  value <- if (!is.null(reply[["value"]])) wrap(reply[["value"]])
  value <- with_warnings(value, as.character(unlist(reply[["warnings"]])))
  if (isTRUE(reply[["interrupted"]])) {
    state$interrupted <- value
    # reticulate has also left R's own flag set, which would interrupt the handlers.
    tryCatch(Sys.sleep(0.01), interrupt = function(ignored) NULL)
    stop(condition(
      c("sparseprec_interrupt", "interrupt"),
      "Interrupted. last_interrupted() returns the best answer so far, if there was one.",
      fit = value
    ))
  }
  value
}

#' The best answer of an interrupted solve
#'
#' An interrupt signals a condition of class `interrupt` whose `fit` is the best answer so far.
#' This function returns the last such answer.
#' @return A fit, or `NULL`.
#' @examples
#' last_interrupted()
#' @export
last_interrupted <- function() state$interrupted
