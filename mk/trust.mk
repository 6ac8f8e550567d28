# The member that breaks the protocol, for tests/system/test_trust_*.py.
TEST_FILES += $(BUILD)/tests/programs/helpers/unruly

$(BUILD)/tests/programs/helpers/unruly: $(BUILD)/obj/runtime/common/channel.o
