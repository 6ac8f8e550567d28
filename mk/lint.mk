# `make lint`: format and static checks on all code, and the source compiled with warnings as errors.
CODE_FOLDERS := $(wildcard include preload runtime tools tests bench examples scripts)
C_FILES := $(shell find $(CODE_FOLDERS) -name '*.[ch]' -o -name '*.cc')
SHELL_FILES := .ci/run $(shell find $(CODE_FOLDERS) -name '*.sh')
PYTHON_SOURCES := $(shell find $(filter-out tests,$(CODE_FOLDERS)) -name '*.py')
LINT_PACKAGES += clang-format clang-tidy flake8 mypy shellcheck
TIDY_TARGETS := $(addprefix tidy/,$(filter-out tests/programs/real/%,$(filter %.c,$(C_FILES))))

.PHONY: lint lint-format lint-scripts lint-strict format $(TIDY_TARGETS)
lint: lint-format lint-scripts lint-strict $(TIDY_TARGETS)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-scripts:
	shellcheck $(SHELL_FILES)
	$(PYTHON) -m flake8 $(CODE_FOLDERS)
	$(if $(PYTHON_SOURCES),$(PYTHON) -m mypy $(PYTHON_SOURCES))

lint-strict:
	$(MAKE) -s BUILD=$(BUILD)/strict CFLAGS='-O2 -Werror' all

$(TIDY_TARGETS): tidy/%:
	@clang-tidy --quiet $* -- $(BASE_FLAGS) $(WARNINGS) -fno-caret-diagnostics

format:
	clang-format -i $(C_FILES)
