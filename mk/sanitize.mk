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
LINT_PACKAGES += clang

.PHONY: sanitized-files test-sanitized lint-clang

# What is paged cannot be sanitized, so the library and the tests' programs are those of the plain build.
sanitized-files: test-files
	$(MAKE) -s BUILD=$(SANITIZED) CFLAGS='$(SANITIZED_FLAGS)' $(SANITIZED)/memtide $(SANITIZED_UNITS)
	@cd $(BUILD) && cp --parents -p --remove-destination libmemtide.so \
	    $(patsubst $(BUILD)/%,%,$(filter $(BUILD)/%,$(TEST_FILES))) asan

test-sanitized: sanitized-files
	$(SANITIZED_ENV) $(MAKE) -s BUILD=$(SANITIZED) CFLAGS='$(SANITIZED_FLAGS)' test-unit
	$(SANITIZED_ENV) $(PYTEST) $(SANITIZED_TESTS) -k 'not ($(UNSANITIZED))'

# Unlike gcc's, clang's warnings do not depend on optimising.
lint: lint-clang
lint-clang:
	$(MAKE) -s BUILD=$(BUILD)/clang CC=clang CFLAGS='-O0 -Werror' all
