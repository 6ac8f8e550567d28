# `make test`: Check suites (tests/unit), then the built command driven as a user would (tests/system).
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
UNIT_SUPPORT := $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))

.PHONY: test test-files test-unit test-system
test: test-files
	$(MAKE) -j1 --no-print-directory test-unit test-system $(TEST_TARGETS)

test-files: all $(UNIT_TESTS) $(TEST_FILES)

test-unit: $(UNIT_TESTS)
	@for t in $^; do MEMTIDE_BUILD=$(abspath $(BUILD)) timeout -k 5 300 $$t || exit 1; done

test-system: test-files
	MEMTIDE_BUILD=$(abspath $(BUILD)) $(AS_PAGER) $(PYTHON) -B -m pytest -q $(PYTEST_ARGS)

$(BUILD)/command.a: $(filter-out %/tools/main.o,$(COMMAND_OBJECTS))
	rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/tests/unit/%: $(BUILD)/obj/tests/unit/%.o $(UNIT_SUPPORT) $(BUILD)/command.a
	@mkdir -p $(@D)
	$(CC) $(LINK_FLAGS) -o $@ $^ $(COMMAND_LIBS) $$(pkg-config --libs check)
