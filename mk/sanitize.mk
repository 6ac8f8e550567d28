# `make test-sanitized`: the unit tests, and the system tests of the tools, under ASan and UBSan.
# `make lint-clang`: the source compiled by the other compiler, with warnings as errors.
SANITIZED := $(BUILD)/asan
SANITIZED_FLAGS := -O1 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
SANITIZED_TESTS := $(wildcard $(addprefix tests/system/test_,sim*.py report*.py theory*.py))
SANITIZED_UNITS := $(patsubst %.c,$(SANITIZED)/%,$(wildcard tests/unit/test_*.c))

# ASan cannot start under a limit on address space. These tests, joined by `or`, run on the plain build.
UNSANITIZED := test_streaming_takes_no_memory_for_requests

# A finding must not pass for one of the statuses that a test expects.
SANITIZED_ENV := MEMTIDE_BUILD=$(abspath $(SANITIZED)) ASAN_OPTIONS=exitcode=99 \
                 UBSAN_OPTIONS=exitcode=99:print_stacktrace=1

TEST_TARGETS += test-sanitized
MORE_PACKAGES += clang

.PHONY: sanitized-files test-sanitized lint-clang

# What is paged cannot be sanitized, so the library and the tests' programs are those of the plain build.
sanitized-files: test-files
	$(MAKE) -s -j"$$(nproc)" BUILD=$(SANITIZED) CFLAGS='$(SANITIZED_FLAGS)' $(SANITIZED)/memtide $(SANITIZED_UNITS)
	@cd $(BUILD) && cp --parents -p --remove-destination libmemtide.so \
	    $(patsubst $(BUILD)/%,%,$(filter $(BUILD)/%,$(TEST_FILES))) asan

test-sanitized: sanitized-files
	@for t in $(SANITIZED_UNITS); do $(SANITIZED_ENV) timeout -k 5 300 $$t || exit 1; done
	$(SANITIZED_ENV) $(AS_PAGER) $(PYTHON) -B -m pytest -q $(SANITIZED_TESTS) \
	    -k 'not ($(UNSANITIZED))'

lint: lint-clang
lint-clang: | $(AFTER_DEPS)
	$(MAKE) -s BUILD=$(BUILD)/clang CC=clang CFLAGS='-O2 -Werror' all
