# `make test-platforms [PLATFORMS='linux-6.1 debian-13']`, and its short form, `make test-kernels`.
GUEST_PACKAGES := qemu-system-x86 busybox-static cpio kmod e2fsprogs xz-utils debian-archive-keyring
ROOT_PACKAGES := debootstrap debian-archive-keyring git python3
MATRIX = MEMTIDE_BUILD=$(abspath $(BUILD)) $(PYTHON) -B scripts/platforms.py --jobs $(JOBS)

# `make test-fresh` shows that the lists of packages are complete.
FRESH_RELEASE ?= 12
FRESH_GOALS ?= demo test

.PHONY: guest-files test-platforms test-kernels test-fresh
guest-files: programs validating $(BUILD)/bench/churn

test-platforms: guest-files
	@scripts/deps.sh $(GUEST_PACKAGES) $(ROOT_PACKAGES)
	$(MATRIX) $(PLATFORMS)

test-kernels: guest-files
	$(MATRIX) --short $(PLATFORMS)

test-fresh:
	@scripts/deps.sh $(ROOT_PACKAGES)
	$(PYTHON) -B scripts/fresh.py $(FRESH_ARGS) $(FRESH_RELEASE) $(FRESH_GOALS)
