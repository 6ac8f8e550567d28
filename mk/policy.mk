# `make paper` prints each theorem beside its measured result.
# `make miss-ratios TRACE=FILE` compares the policies with libCacheSim on its CloudPhysics trace.
.PHONY: paper miss-ratios
paper: $(BUILD)/tests/unit/test_theorems
	@SHOW_THEOREMS=1 $<

miss-ratios: $(BUILD)/memtide
	@$(PYTHON) -B tests/miss_ratios.py $< "$$TRACE"

POLICY_PLUGINS := $(patsubst %,$(BUILD)/examples/%.so,mru marking_mru cflru stride by_mapping) \
                  $(patsubst %,$(BUILD)/tests/data/policy/%.so,chatty witness)
POLICY_PROGRAMS := $(BUILD)/examples/loop $(BUILD)/tests/data/policy/wander $(BUILD)/tests/data/policy/habits
TEST_FILES += $(POLICY_PLUGINS) $(POLICY_PROGRAMS)

$(POLICY_PLUGINS): $(BUILD)/%.so: %.c include/memtide/policy.h
	$(BEGIN_FILE)
	$(CC) -Iinclude $(WARNINGS) -O2 -shared -fPIC -o $@ $<

$(POLICY_PROGRAMS): $(BUILD)/%: %.c
	$(BEGIN_FILE)
	$(CC) -D_GNU_SOURCE -Iinclude $(WARNINGS) -O2 -pthread -o $@ $<
