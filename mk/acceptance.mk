# Programs for the tests of `memtide run` as a user meets it (tests/system/test_run_*.py).
TEST_FILES += $(BUILD)/tests/acceptance/steps $(BUILD)/tests/acceptance/phases

$(BUILD)/tests/acceptance/steps: $(BUILD)/obj/tests/acceptance/steps.o
$(BUILD)/tests/acceptance/phases: $(BUILD)/obj/examples/phases.o
$(BUILD)/tests/acceptance/steps $(BUILD)/tests/acceptance/phases:
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -o $@ $^
