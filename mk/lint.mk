# `make lint`: format and static checks on all code.
CODE_FOLDERS := $(wildcard include preload runtime tools tests bench examples scripts)
C_FILES := $(shell find $(CODE_FOLDERS) -name '*.[ch]' -o -name '*.cc')
SHELL_FILES := .ci/run $(shell find $(CODE_FOLDERS) -name '*.sh')
PYTHON_SOURCES := $(shell find $(filter-out tests,$(CODE_FOLDERS)) -name '*.py')
LINT_PACKAGES += clang-format clang-tidy flake8 mypy shellcheck
TIDY_TARGETS := $(addprefix tidy/,$(filter-out tests/programs/real/%,$(filter %.c,$(C_FILES))))

# How far clang's analyser follows the paths of one function. This is its own default.
TIDY_STEPS ?= 225000

.PHONY: lint lint-format lint-scripts format $(TIDY_TARGETS)
lint: lint-format lint-scripts $(TIDY_TARGETS)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-scripts:
	shellcheck $(SHELL_FILES)
	$(PYTHON) -m flake8 $(CODE_FOLDERS)
	$(if $(PYTHON_SOURCES),$(PYTHON) -m mypy $(PYTHON_SOURCES))

$(TIDY_TARGETS): tidy/%:
	@clang-tidy --quiet $* -- $(BASE_FLAGS) $(WARNINGS) -fno-caret-diagnostics \
	    -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_STEPS)

format:
	clang-format -i $(C_FILES)
