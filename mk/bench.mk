# `make bench [CASES="a b"] [BENCH_ARGS=--quick]`: each file in bench/cases is a case, each bench/*.c a workload.
BENCH_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard bench/*.c))
TEST_FILES += $(BENCH_PROGRAMS)

.PHONY: bench bench-files
bench-files: all $(BENCH_PROGRAMS) $(BUILD)/examples/mru.so

bench: bench-files
	@$(PYTHON) -B -m bench --build $(BUILD) $(BENCH_ARGS) $(CASES)

# A workload that calls memtide's own code adds it: `$(BUILD)/bench/NAME: $(BUILD)/command.a`.
$(BUILD)/bench/%: $(BUILD)/obj/bench/%.o
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -o $@ $^ $(COMMAND_LIBS)

.PHONY: demo
demo: all
	@$(PYTHON) -B -m bench.demo --build $(BUILD)
