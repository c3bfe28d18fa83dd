#!/usr/bin/env bash
# Installs the package into a new environment outside the checkout, and runs the demo there.
# Each argument is a form to try: wheel, sdist or git.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH SPARSEPREC_DATA

for form in "$@"; do
  case $form in
    wheel) (cd "$root" && maturin build --release --quiet --out "$scratch/$form") ;;
    sdist) (cd "$root" && maturin sdist --out "$scratch/$form") ;;
  esac
  if [ "$form" = git ]; then source="git+file://$root"; else source=$(ls "$scratch/$form"/*); fi
  python -m venv "$scratch/env-$form"
  bin="$scratch/env-$form/bin"
  (
    cd "$scratch"
    # The wheel gets no compiler on its path.
    [ "$form" = wheel ] && export PATH=$bin
    "$bin/pip" install --quiet --no-compile "$source"
    "$bin/sparseprec" demo > "demo-$form.txt"
  )
  grep -Eq 'status +optimal' "$scratch/demo-$form.txt"
  echo "$form: installed, and the demo ran"
done
