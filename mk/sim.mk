# The programs that the simulator's tests record, and `make window-accuracy`.
TEST_FILES += $(patsubst %.c,$(BUILD)/%,$(wildcard tests/sim/*.c))
MORE_PACKAGES += valgrind zstd

# Without CFLAGS, since valgrind runs neither sanitizers nor all debugging formats.
$(BUILD)/tests/sim/%: tests/sim/%.c
	$(BEGIN_FILE)
	$(CC) $(BASE_FLAGS) $(WARNINGS) -O2 -o $@ $< -pthread

.PHONY: window-accuracy
window-accuracy: all $(BUILD)/tests/sim/kernels
	@$(PYTHON) -B scripts/window_accuracy.py $(BUILD)
