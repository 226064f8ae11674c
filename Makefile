# Every target sets up what it needs. CONTRIBUTING.md describes them.
PYTHON ?= python3
ARGS ?=
EXTRAS ?=
SANITIZED_FOLDERS ?=
STAND_IN ?=
OUT ?= studies/$@$(if $(STAND_IN),-stand-in)

BIN := .venv/bin
QUIETLY := --quiet --disable-pip-version-check
PIP := $(BIN)/pip install $(QUIETLY)
export PATH := $(CURDIR)/$(BIN):$(PATH)

BUILD_TOOLS := .venv/.build-tools
TEST_TOOLS := .venv/.test-tools
WHEEL_TOOLS := .venv/.wheel-tools
DEV_TOOLS := .venv/.dev-tools
PEERS := .venv/.peers
STUDY_TOOLS := .venv/.study-tools
ENVIRONMENTS := $(CURDIR)/build/environments
LOWEST := $(ENVIRONMENTS)/wheel-lowest
CLANG ?= clang++-19
# Every quick test runs under the sanitizers, unless its time goes to Python's start-up or to other
# programs. tests/engine builds the engine under them by itself.
SANITIZED := --in-process --quick --ignore=tests/indexing/test_faults.py \
    $(patsubst %,--ignore=tests/%,benchmark docs evaluation integrations lucene package serving)
CXX_FILES = $(shell find pisa-patches tests -name '*.cpp' -o -name '*.hpp')

# Developers get warnings as errors. A user's newer compiler must not break `make demo`.
WERROR ?= $(shell test -x $(BIN)/ruff && echo ON || echo OFF)
TOOLS_DIR := CMAKE_RUNTIME_OUTPUT_DIRECTORY="$(CURDIR)/build/bin"
# Debian 12's pip has no -C for this.
SET := --config-settings
IN_BUILD_DIR = --no-build-isolation $(SET) build-dir=build/cmake \
    $(SET) cmake.define.TWOGTI_WERROR=$(WERROR) $(SET) cmake.define.$(TOOLS_DIR)
# In path order, the slow files of tests/engine start early rather than last.
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: build dev demo test test-lowest test-arm test-all lint format bench fit pisa patch wheel clean
.PHONY: system-packages environments check-wheel check-wheel-lowest check-wheel-newest
.PHONY: msmarco beir register unregister sanitize sanitized-build fuzz check-memory
.NOTPARALLEL:

build: $(BUILD_TOOLS)
	@echo "Building twogti; the first time takes a few minutes."
	@$(PIP) --editable . $(IN_BUILD_DIR)
	@cp build/cmake/pisa-patches/python/_core.pyi tools/twogti/

dev: $(DEV_TOOLS) build

demo: build
	@$(BIN)/python scripts/demo.py $(ARGS)

msmarco: CONFIG := configs/msmarco-passage.toml
beir: CONFIG := configs/beir.toml
msmarco beir: build $(STUDY_TOOLS)
	@$(BIN)/python -m $(if $(STAND_IN),scripts.stand_in,twogti experiment) $(CONFIG) -o "$(OUT)" $(ARGS)

test: $(TEST_TOOLS) build
	$(BIN)/python -m pytest --quick -ra $(PARALLEL) $(ARGS)

# check-wheel-lowest has run the manual's plain examples there.
test-lowest: check-wheel-lowest
	$(BIN)/python -m scripts.requirements lowest $(EXTRAS) > $(LOWEST).txt
	$(LOWEST)/bin/pip install $(QUIETLY) -r $(LOWEST).txt -r requirements-test.txt
	PATH="$(LOWEST)/bin:$$PATH" pytest --quick -ra $(PARALLEL) -k 'not test_plain_examples_run' $(ARGS)

test-arm: $(TEST_TOOLS) build
	@scripts/system_packages.sh g++-aarch64-linux-gnu qemu-user
	$(BIN)/python -m pytest -ra --no-skips tests/arm $(ARGS)

test-all: system-packages dev environments check-wheel test-lowest check-memory
	$(BIN)/python -m pytest -ra $(PARALLEL) $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff check --preview --select PLC2701 tools
	$(BIN)/python -m scripts.private_imports tools scripts
	$(BIN)/python -m scripts.cpp_layers pisa-patches
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	@$(BIN)/clang-format --dry-run -Werror $(CXX_FILES)

format: $(DEV_TOOLS)
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	@$(BIN)/clang-format -i $(CXX_FILES)

bench: $(PEERS) build
	$(BIN)/python -m scripts.benchmark $(or $(ARGS),speed)

fit: build
	$(BIN)/python -m scripts.benchmark fit $(ARGS)

pisa: $(BUILD_TOOLS)
ifdef PISA_DIR
	scripts/install_in_pisa.sh "$(PISA_DIR)"
else
	$(BIN)/cmake -S . -B build/pisa -G Ninja -DTWOGTI_WERROR=$(WERROR) -D$(TOOLS_DIR)
	$(BIN)/cmake --build build/pisa
endif

register unregister:
	@$(PYTHON) scripts/pisa_tree.py $@ "$(PISA_DIR)"

patch:
	scripts/make_patch.sh build/twogti-pisa.patch

# auditwheel gives it the oldest manylinux tag that this machine's libraries allow.
wheel: $(WHEEL_TOOLS)
	rm -f build/wheel/twogti-*.whl dist/twogti-*.whl
	$(BIN)/pip wheel $(QUIETLY) --no-deps . $(IN_BUILD_DIR) -w build/wheel
	$(BIN)/auditwheel repair -w dist build/wheel/twogti-*.whl

system-packages:
	@scripts/system_packages.sh

environments: $(BUILD_TOOLS)
	$(BIN)/python -m scripts.environments

check-wheel: check-wheel-lowest check-wheel-newest

check-wheel-lowest: wheel
	@mkdir -p $(ENVIRONMENTS)
	$(BIN)/python -m scripts.requirements lowest > $(LOWEST).txt
	scripts/check_wheel.sh $(BIN)/python $(LOWEST) dist/twogti-*.whl -r $(LOWEST).txt

# With the same flags as `build`, ccache has all but the Python binding compiled already.
check-wheel-newest: $(BUILD_TOOLS)
	@if newest=$$($(BIN)/python -m scripts.environments newest); then \
	    scripts/check_wheel.sh $$newest $(ENVIRONMENTS)/wheel-newest . \
	        $(SET) build-dir=build/cmake-newest $(SET) cmake.define.TWOGTI_WERROR=$(WERROR); \
	else test "$$CI" != true; fi

check-memory:
	@if command -v $(CLANG) > /dev/null || test "$$CI" = true; then \
	    $(MAKE) sanitize ARGS= && $(BIN)/python -m scripts.fuzz --runs 3000 --seed 1; \
	else echo "Skipping the sanitizers and the fuzzers: $(CLANG) is not installed."; fi

sanitized-build: $(TEST_TOOLS) build
	scripts/sanitize.sh build

sanitize: sanitized-build
	scripts/sanitize.sh test $(PARALLEL) $(or $(ARGS),$(SANITIZED) $(SANITIZED_FOLDERS))

fuzz: sanitized-build
	$(BIN)/python -m scripts.fuzz $(ARGS)

clean:
	rm -rf build dist tools/twogti/_core.pyi

$(BUILD_TOOLS): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m scripts.requirements build > .venv/build.txt
	$(PIP) -r .venv/build.txt cmake ninja
	@touch $@

$(TEST_TOOLS): requirements-test.txt | $(BUILD_TOOLS)
	$(PIP) -r $<
	@touch $@

$(WHEEL_TOOLS): | $(BUILD_TOOLS)
	$(PIP) 'auditwheel>=6.4' patchelf
	@touch $@

$(PEERS): scripts/benchmark/requirements.txt | $(BUILD_TOOLS)
	$(PIP) -r $<
	@touch $@

# twogti reads only pyserini's jar and tables, so its gigabyte of dependencies is left out.
$(STUDY_TOOLS): pyproject.toml | $(BUILD_TOOLS)
	$(BIN)/python -m scripts.requirements study > .venv/study.txt
	grep -v ^pyserini .venv/study.txt | $(PIP) --no-warn-conflicts -r /dev/stdin pyjnius
	$(PIP) --no-deps "$$(grep ^pyserini .venv/study.txt)"
	@touch $@

$(DEV_TOOLS): requirements-dev.txt scripts/benchmark/requirements.txt pyproject.toml | $(TEST_TOOLS)
	$(BIN)/python -m scripts.requirements extras --without pyserini > .venv/extras.txt
	$(PIP) -r $< -r .venv/extras.txt
	$(PIP) --no-deps pyserini==1.6.0
	@touch $@
