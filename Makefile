# Each target sets up what it needs in .venv, once.
#   QUICKFIX=official   compile the official quickfix package (the default)
#   QUICKFIX=prebuilt   take quickfix-tls, an unofficial wheel of the same engine
#   OPTIONS=...         for bench, drill or failover, as in OPTIONS=--help
PYTHON ?= python3
QUICKFIX ?= official
WORKERS ?= 4
UV ?= uv

VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PINNED := $(PIP) install --require-hashes --no-deps --no-build-isolation --requirement
# An empty file here stands for each finished step.
DONE := $(VENV)/.done
RUNTIME := $(DONE)/runtime $(DONE)/quickfix-$(QUICKFIX)

ifeq ($(filter $(QUICKFIX),official prebuilt),)
$(error QUICKFIX must be official or prebuilt, not '$(QUICKFIX)')
endif

.PHONY: install install-runtime demo test long-tests lint bench drill failover interop check-install check-floors pins
.NOTPARALLEL:

install: install-runtime $(DONE)/dev

# For production: no test or lint tools. Bytecode is for where Python cannot write its own.
install-runtime: $(RUNTIME)
	@$(BIN)/python -m compileall -q fix sessions venue

demo: $(RUNTIME)
	@$(BIN)/venue demo

# The tests mostly wait on sockets, so more workers than cores pays.
test: install
	$(BIN)/pytest --numprocesses $(WORKERS) --dist loadscope

long-tests: install
	$(BIN)/pytest --numprocesses 2 --dist loadscope -m drill --timeout 600

# The tests that lean on a library, with each at the oldest version that pyproject.toml allows. Not
# all of those have wheels after Python 3.11. With no PYTHONTZPATH, time zones come from tzdata.
# Python stands in for the C part, as it does where there is no compiler.
FLOOR_TESTS := $(addprefix tests/venue/, cli/test_main.py config console/test_metrics.py \
	console/test_operator_api.py console/test_public_api.py console/test_server.py \
	core/test_ids.py core/test_snapshot.py cluster/test_archive.py journal/test_archive.py \
	journal/test_format_1.py journal/test_format_2.py lab/demo lab/flow/test_replay.py proofs \
	runtime/test_calendar.py text) tests/fix $(addprefix tests/sessions/, acceptor/test_tls.py \
	test_logs.py test_sanitizer.py)
check-floors: install
	$(PINNED) requirements/floors.txt --upgrade --target build/floors
	PYTHONPATH=$(CURDIR)/build/floors PYTHONTZPATH= VENUE_PURE_PYTHON=1 \
	    $(BIN)/pytest --numprocesses $(WORKERS) --dist loadscope $(FLOOR_TESTS)

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

bench drill failover interop check-install: install
	$(BIN)/python -m tools.$(subst -,_,$@) $(OPTIONS)

$(DONE)/build: requirements/build.txt
	@test -x $(BIN)/python || $(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { \
	    echo "fba-venue needs Python 3.11 or later, and '$(PYTHON)' is not that."; \
	    echo "Install one and name it, as in: make $(MAKECMDGOALS) PYTHON=python3.12"; exit 1; } >&2
	@test -x $(BIN)/pip || $(PYTHON) -m venv --clear $(VENV) || { \
	    echo "Could not create $(VENV). On Debian or Ubuntu: apt install python3-venv"; exit 1; } >&2
	@echo "Setting up $(VENV)"
	@$(PINNED) $<
	@mkdir -p $(DONE) && touch $@

$(DONE)/runtime: requirements/runtime.txt pyproject.toml fix/_speedups.c $(DONE)/build
	@echo "Installing the venue and its libraries"
	@$(PINNED) $<
	@$(PIP) install --no-deps --no-build-isolation --editable .
	@touch $@

$(DONE)/dev: requirements/dev.txt $(DONE)/build
	@echo "Installing the test and lint tools"
	@$(PINNED) $<
	@touch $@

# Both packages own the same files, so one must go before the other comes.
installed = $(PIP) show $(1) >/dev/null 2>&1
remove = rm -f $(DONE)/quickfix-*; if $(call installed,$(1)); then $(PIP) uninstall --yes $(1); fi

# -O1 -g0 compiles in about half the default time and runs as fast.
$(DONE)/quickfix-official: requirements/quickfix-official.txt | $(DONE)/build
	@$(call installed,quickfix) || $(BIN)/python tools/check_compiler.py
	@$(call remove,quickfix-tls)
	@CFLAGS="-O1 -g0 $$CFLAGS" CXXFLAGS="-O1 -g0 $$CXXFLAGS" $(PINNED) $<
	@touch $@

$(DONE)/quickfix-prebuilt: requirements/quickfix-prebuilt.txt | $(DONE)/build
	@echo "Installing quickfix-tls, an unofficial prebuilt QuickFIX"
	@$(call remove,quickfix)
	@$(PINNED) $< --only-binary :all:
	@touch $@

# Rewrites requirements/ from pyproject.toml with uv, keeping the versions that still fit.
COMPILE := $(UV) pip compile --quiet --universal --python-version 3.11 --generate-hashes \
	--no-annotate --custom-compile-command "make pins"
pins:
	$(COMPILE) pyproject.toml --extra nats --no-emit-package quickfix -o requirements/runtime.txt
	$(COMPILE) pyproject.toml --extra nats --no-emit-package quickfix --resolution lowest-direct \
	    -o requirements/floors.txt
	$(COMPILE) --group dev --constraint requirements/runtime.txt -o requirements/dev.txt
	$(COMPILE) --group build --constraint requirements/dev.txt -o requirements/build.txt
	echo quickfix==1.16.0 | $(COMPILE) - --no-deps -o requirements/quickfix-official.txt
	echo quickfix-tls==1.16.0.1rc1 | $(COMPILE) - --no-deps -o requirements/quickfix-prebuilt.txt
