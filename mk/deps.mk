# `make deps GOAL...` installs the Debian packages that those goals need; `make deps` alone, those of all.
# Other topics add to BUILD_PACKAGES (to build and run), MORE_PACKAGES (to test), and LINT_PACKAGES.
BUILD_PACKAGES += gcc make libc6-dev libjansson-dev liblz4-dev libzstd-dev libnbd-dev libunwind-dev libdw-dev \
                  libncurses-dev python3
MORE_PACKAGES += g++ pkg-config check python3-pytest python3-pytest-timeout python3-pytest-xdist sqlite3 xz-utils

PACKAGES_FOR_all = $(BUILD_PACKAGES)
PACKAGES_FOR_clean = make
PACKAGES_FOR_demo = $(BUILD_PACKAGES)
PACKAGES_FOR_install = $(BUILD_PACKAGES)
PACKAGES_FOR_deb = $(BUILD_PACKAGES) dpkg-dev
PACKAGES_FOR_test = $(BUILD_PACKAGES) $(MORE_PACKAGES)
PACKAGES_FOR_test-files = $(PACKAGES_FOR_test)
PACKAGES_FOR_test-system = $(PACKAGES_FOR_test)
PACKAGES_FOR_test-unit = $(PACKAGES_FOR_test)
ALL_PACKAGES = $(PACKAGES_FOR_test) $(LINT_PACKAGES) $(GUEST_PACKAGES)

.PHONY: deps
deps:
	@scripts/deps.sh $(sort $(foreach goal,$(or $(DEPS_FOR),deps),$(or $(PACKAGES_FOR_$(goal)),$(ALL_PACKAGES))))
