# `make deps` installs the Debian packages that are missing.
PACKAGES := gcc g++ make libc6-dev pkg-config check libjansson-dev liblz4-dev libzstd-dev libnbd-dev \
            libunwind-dev libdw-dev libncurses-dev python3 python3-pytest python3-pytest-timeout \
            sqlite3 xz-utils clang-format clang-tidy flake8 mypy shellcheck

# Under `make -j deps test`, nothing compiles before the packages are there.
AFTER_DEPS := $(filter deps,$(MAKECMDGOALS))

.PHONY: deps
deps:
	@missing=$$(for p in $(sort $(PACKAGES) $(MORE_PACKAGES)); do \
	    dpkg-query -W -f='$${db:Status-Status}' $$p 2>/dev/null | grep -qx installed || echo $$p; done); \
	[ -z "$$missing" ] || { apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y $$missing; }
