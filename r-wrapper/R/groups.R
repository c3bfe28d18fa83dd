# Groups of variables are a list of their `names`, and of `codes`: each variable's group, or 0.

read_groups <- function(groups, fit) {
  variables <- fit$variables
  if (is.null(groups)) {
    NULL
  } else if (identical(groups, "modules")) {
    call_python("module_groups", list(graph = graph_of(fit)), wrap = as_groups)
  } else if (is.list(groups) && !is.object(groups)) {
    groups_from_members(groups, variables)
  } else if (is.atomic(groups) && length(dim(groups)) < 2) {
    groups_from_vector(groups, variables)
  } else {
    refuse("groups must be a vector or a list, not ", kind_of(groups), ".")
  }
}

no_groups <- function(fit) list(names = character(), codes = integer(length(fit$variables)))

groups_from_vector <- function(groups, variables) {
  if (any(names(groups) %in% variables)) {
    groups <- groups[match(variables, names(groups))]
  } else if (length(groups) != length(variables)) {
    refuse("groups must name the variables, or have one entry for each of the ",
           length(variables), ".")
  }
  titles <- if (is.factor(groups)) levels(droplevels(groups)) else unique(as.character(groups))
  titles <- titles[!is.na(titles)]
  labels <- replace(as.character(groups), is.na(groups), "other")
  list(names = titles, codes = match(labels, titles, nomatch = 0L))
}

groups_from_members <- function(groups, variables) {
  titles <- if (is.null(names(groups))) character(length(groups)) else names(groups)
  titles <- ifelse(is.na(titles) | !nzchar(titles), paste("group", seq_along(groups)), titles)
  codes <- integer(length(variables))
  for (at in seq_along(groups)) {
    given <- if (is.factor(groups[[at]])) as.character(groups[[at]]) else groups[[at]]
    members <- variable_indices(given, variables, "groups")
    code <- match(titles[at], unique(titles))
    twice <- members[!codes[members] %in% c(0, code)]
    if (length(twice) > 0) {
      refuse("groups puts '", variables[twice[1]], "' in both '", unique(titles)[codes[twice[1]]],
             "' and '", titles[at], "'.")
    }
    codes[members] <- code
  }
  list(names = as.character(unique(titles)), codes = codes)
}

as_groups <- function(reply) {
  list(names = as.character(unlist(reply$names)), codes = as.integer(reply$codes))
}

groups_for_python <- function(groups) {
  if (!is.null(groups)) list(names = as.list(enc2utf8(groups$names)), codes = cbind(groups$codes))
}

# The colours of the Python side, kept here too so that a fit can be drawn without it.
sign_colours <- c(positive = "#0072B2", negative = "#D55E00")
group_colours <- c("#F5DC50", "#44AA88", "#B79CED", "#882255", "#BFE8A0", "#4B2A85", "#6B4A2B")
neutral <- "#E3E3E3"
highlight <- "#FFE680"
ink <- "#222222"

# The name, fill and plotting symbol of each of these codes.
marks_of <- function(groups, codes = groups$codes) {
  from_zero <- pmax(codes - 1, 0)
  count <- length(group_colours)
  data.frame(name = c("other", groups$names)[codes + 1],
             fill = ifelse(codes == 0, neutral, group_colours[from_zero %% count + 1]),
             pch = 21 + from_zero %/% count %% 4)
}

# The marks for a legend: those in use, with the other variables last.
marks_in_use <- function(groups) {
  codes <- if (length(groups$names) > 0) c(seq_along(groups$names), 0)
  marks_of(groups, codes[codes %in% groups$codes])
}
