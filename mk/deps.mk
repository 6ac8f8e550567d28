# `make deps` installs the Debian packages that are missing. Other topics add theirs to MORE_PACKAGES.
PACKAGES := gcc g++ make libc6-dev pkg-config check libjansson-dev liblz4-dev libzstd-dev libnbd-dev \
            libunwind-dev libdw-dev libncurses-dev python3 python3-pytest python3-pytest-timeout \
            sqlite3 xz-utils clang-format clang-tidy flake8 mypy shellcheck

# Under `make -j deps test`, nothing compiles before the packages are there.
AFTER_DEPS := $(filter deps,$(MAKECMDGOALS))

# The prefix of a command that pages. It does nothing for a user who may use userfaultfd.
AS_PAGER = scripts/as-pager.sh $(BUILD)/memtide

# `make test-fresh` shows that the list is complete. A root that exists is used again.
FRESH_ROOT ?= /var/tmp/memtide-fresh
FRESH_GOALS ?= demo test

.PHONY: deps test-fresh
deps:
	@scripts/deps.sh $(sort $(PACKAGES) $(MORE_PACKAGES))

test-fresh:
	@scripts/deps.sh debootstrap debian-archive-keyring git python3
	$(PYTHON) -B scripts/fresh.py $(FRESH_ARGS) $(FRESH_ROOT) $(FRESH_GOALS)
