#!/usr/bin/env bash
# Lints and checks the R package against the Python in RETICULATE_PYTHON. A warning fails it.
set -euo pipefail
package=$(cd "$(dirname "$0")" && pwd)
needs='c("reticulate", "testthat", "lintr", "knitr", "rmarkdown")'
if ! Rscript -e "quit(status = !all($needs %in% rownames(installed.packages())))" 2> /dev/null; then
  echo "Skipped the R package's tests: they need R and its packages $needs."
  [ -z "${SPARSEPREC_REQUIRE_R:-}" ]
  exit
fi
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
Rscript -e 'found <- lintr::lint_package(commandArgs(TRUE)); print(found); quit(status = length(found) > 0)' "$package"
R CMD build "$package"
# No repositories, so that the check asks no server about dependencies.
echo 'options(repos = c(none = paste0("file://", getwd())))' > profile.R
mkdir -p src/contrib && touch src/contrib/PACKAGES
R_PROFILE_USER=$PWD/profile.R _R_CHECK_FORCE_SUGGESTS_=false R CMD check --no-manual sparseprec_*.tar.gz ||
  { cat sparseprec.Rcheck/tests/testthat.Rout.fail; exit 1; }
grep -F '[ FAIL' sparseprec.Rcheck/tests/testthat.Rout | tail -n 1
if grep -E '^Status:.*(WARNING|ERROR)' sparseprec.Rcheck/00check.log; then exit 1; fi
# The R examples of the README and the manual.
cat "$package"/../README.md "$package"/../docs/*.md | sed -n '/^```r$/,/^```$/p' | grep -v '^```' > examples.R
R_LIBS=sparseprec.Rcheck Rscript examples.R > /dev/null
