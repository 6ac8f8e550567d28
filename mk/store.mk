# The example store plug-in, and the servers that the NBD store is tested against.
MORE_PACKAGES += nbdkit qemu-utils
TEST_FILES += $(BUILD)/examples/trim_store.so

$(BUILD)/examples/trim_store.so: examples/trim_store.c include/memtide/store.h
	$(BEGIN_FILE)
	$(CC) -Iinclude $(WARNINGS) $(LINK_FLAGS) -shared -fPIC -o $@ $<

$(BUILD)/tests/unit/test_store: | $(BUILD)/examples/trim_store.so
