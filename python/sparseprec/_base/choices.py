"""The words that options take. They stand apart so that the command's help loads no numerics."""

CORRELATIONS = ("pearson", "spearman", "kendall", "nonparanormal", "polychoric")
MISSING = ("error", "listwise", "pairwise", "em")
METHODS = ("auto", "branch", "cuts", "local")
