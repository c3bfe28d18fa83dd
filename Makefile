PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= plot,data,formats,dask,test,lint
BIN := $(abspath $(VENV))/bin
SOURCES := $(shell find rust -name '*.rs' -o -name Cargo.toml) Cargo.toml Cargo.lock pyproject.toml

# Cargo and maturin share one build of the dependencies when they see the same Python.
export PYO3_PYTHON := $(BIN)/python
export VIRTUAL_ENV := $(abspath $(VENV))
export PATH := $(BIN):$(PATH)

# Cargo and R run jobs of their own, and cannot join those of `make -j`.
unexport MAKEFLAGS MFLAGS

.PHONY: build compile dependencies install-r demo test test-rust test-python test-r lint package minimum bench bench-quick vignettes

build: $(VENV)/.built

# The two slow halves of a first build, which may run side by side.
compile: $(VENV)/.created
	maturin develop --release --quiet --skip-install

dependencies: $(VENV)/.created
	python tests/support/requirements.py $(EXTRAS) | pip install --quiet --requirement /dev/stdin

demo: build
	sparseprec demo

test: test-python test-rust test-r

test-rust: build $(VENV)/.tools
	RUSTC_WRAPPER=$(CURDIR)/rust/lighter-tests.sh cargo test --release --locked --quiet --workspace

test-python: build $(VENV)/.tools
	pytest -q -n 2 --dist loadfile

test-r: build $(VENV)/.tools
	RETICULATE_PYTHON=$(BIN)/python r-wrapper/check.sh

lint: build $(VENV)/.tools
	ruff check
	ruff format --check
	mypy
	lint-imports
	cargo fmt --check
	cargo clippy --release --locked --all-targets -- -D warnings

install-r:
	R CMD build r-wrapper || R CMD build --no-build-vignettes r-wrapper
	R CMD INSTALL sparseprec_*.tar.gz && rm sparseprec_*.tar.gz
	Rscript -e 'sparseprec::setup_sparseprec(".")'

package: build
	tests/package_check.sh wheel

# The wheel that `package` built, with the oldest dependencies that pyproject.toml allows.
minimum: package
	tests/minimum/check.sh "$$(ls $(CURDIR)/target/package-check/wheel/*.whl)"

bench: build $(VENV)/.tools $(VENV)/.peers
	python benchmarks/run_all.py

bench-quick: build $(VENV)/.tools
	python benchmarks/run_all.py --quick

vignettes: build $(VENV)/.tools
	python vignettes/breast_cancer.py --jobs 2
	python vignettes/graph_recovery.py --jobs 2
	python vignettes/portfolios.py
	python vignettes/networks.py
	python vignettes/groups_and_factors.py

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'maturin>=1.9,<2'
	touch $@

# An editable install in release mode: Python edits apply at once, Rust edits on the next make.
$(VENV)/.built: $(VENV)/.created $(SOURCES)
	maturin develop --release --quiet
	touch $@

$(VENV)/.peers: pyproject.toml | $(VENV)/.built
	maturin develop --release --quiet --extras bench
	touch $@

$(VENV)/.tools: pyproject.toml | $(VENV)/.built
	maturin develop --release --quiet --extras $(EXTRAS)
	touch $@
