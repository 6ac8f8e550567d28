# The programs of the stack tests. Their flags are what is under test, so CFLAGS does not reach them.
STACKS := $(BUILD)/tests/stacks
STACKS_FLAGS_optimised := -O2 -g -fomit-frame-pointer
STACKS_FLAGS_framed := -O2 -g -fno-omit-frame-pointer -fstack-clash-protection
STACKS_FLAGS_unoptimised := -O0 -g -no-pie
STACKS_FLAGS_unmarked := -O2 -g -Wl,--build-id=none
STACKS_FLAGS_unmarked-again := -O1 -g -Wl,--build-id=none

TEST_FILES += $(addprefix $(STACKS)/sites-,optimised framed unoptimised unmarked unmarked-again) \
              $(STACKS)/first.so $(STACKS)/second.so $(STACKS)/throw
MORE_PACKAGES += binutils tmux

$(STACKS)/sites-%: tests/stacks/sites.c tests/stacks/sites.h
	$(BEGIN_FILE)
	$(CC) $(BASE_FLAGS) $(WARNINGS) -U_FORTIFY_SOURCE -Wl,--build-id $(STACKS_FLAGS_$*) -o $@ $< -pthread -ldl

$(STACKS)/%.so: tests/stacks/library.c tests/stacks/sites.h
	$(BEGIN_FILE)
	$(CC) $(BASE_FLAGS) $(WARNINGS) -O2 -g -shared -fPIC -DTHRASH=thrash_$* -o $@ $<

$(STACKS)/throw: tests/stacks/throw.cc tests/stacks/sites.h
	$(BEGIN_FILE)
	$(CXX) -I. -Wall -Wextra -O2 -g -o $@ $<

$(BUILD)/tests/unit/test_symbols: | $(STACKS)/first.so
