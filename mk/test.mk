# `make test`: Check suites (tests/unit), then the built command driven as a user would (tests/system).
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
UNIT_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))
UNIT_RUNS := $(UNIT_TESTS:$(BUILD)/tests/%=run/%)

# The tests of one file run in one process, so that they share its fixtures. See `alone` in conftest.py.
PYTEST = $(PYTHON) -B -m pytest -q -n $(JOBS) --dist loadfile

.PHONY: test test-files test-unit test-system $(UNIT_RUNS)
test: test-files
	$(MAKE) test-unit test-system $(TEST_TARGETS)

test-files: all $(UNIT_TESTS) $(TEST_FILES)

test-unit: $(UNIT_RUNS)

$(UNIT_RUNS): run/%: $(BUILD)/tests/%
	@output=$$(MEMTIDE_BUILD=$(abspath $(BUILD)) timeout -k 5 300 $< 2>&1); status=$$?; \
	    printf '%s\n' "$$output"; exit $$status

test-system: test-files
	MEMTIDE_BUILD=$(abspath $(BUILD)) $(PYTEST) $(PYTEST_ARGS)

$(BUILD)/command.a: $(filter-out %/tools/main.o,$(COMMAND_OBJECTS))
	rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/tests/unit/test_express: $(BUILD)/obj/runtime/link/helper.o

$(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o $(UNIT_SUPPORT) $(BUILD)/command.a
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -o $@ $^ $(COMMAND_LIBS) $$(pkg-config --libs check)
