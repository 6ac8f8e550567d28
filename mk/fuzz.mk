# `make fuzz [FUZZERS="trace log"] [FUZZ_SECONDS=60]`: libFuzzer with ASan and UBSan, on each parser in turn.
# What it learns is kept in $(FUZZ_BUILD)/corpus, and an input that fails is written beside that.
FUZZERS ?= $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
FUZZ_SECONDS ?= 30
FUZZ_BUILD := $(BUILD)/fuzz
FUZZ_CFLAGS := -O1 -g -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all
LINT_PACKAGES += clang libclang-rt-dev

.PHONY: fuzz fuzz-files
fuzz-files:
	@$(MAKE) -s BUILD=$(FUZZ_BUILD) CC=clang CFLAGS='$(FUZZ_CFLAGS)' $(FUZZERS:%=$(FUZZ_BUILD)/fuzz_%)

# With a small quarantine, an input reuses the pages of the last ones, and so runs faster.
fuzz: fuzz-files
	@for name in $(FUZZERS); do \
	    echo "fuzzing $$name for $(FUZZ_SECONDS) s"; mkdir -p $(FUZZ_BUILD)/corpus/$$name; \
	    ASAN_OPTIONS=$${ASAN_OPTIONS:-quarantine_size_mb=8} \
	    $(FUZZ_BUILD)/fuzz_$$name -max_total_time=$(FUZZ_SECONDS) -timeout=10 -max_len=16384 -close_fd_mask=2 \
	        -verbosity=0 -print_final_stats=1 -artifact_prefix=$(FUZZ_BUILD)/$$name- \
	        $(FUZZ_BUILD)/corpus/$$name tests/fuzz/seeds/$$name || exit 1; done

$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(BUILD)/command.a
	$(CC) $(LINK_FLAGS) -fsanitize=fuzzer -o $@ $^ $(COMMAND_LIBS)
