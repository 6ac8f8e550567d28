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

OWNERS_FLAGS_lazy := -Wl,-z,lazy
OWNERS_FLAGS_bound := -Wl,-z,now,-z,relro -fno-plt
OWNERS_FLAGS_fixed := -fno-pic -no-pie
OWNERS_FLAGS_jemalloc := -Wl,--no-as-needed -l:libjemalloc.so.2
PYTHON_FLAGS_future := -DVERSION=0x036300f0

TEST_FILES += $(addprefix $(STACKS)/,owners-lazy owners-bound owners-fixed owners-jemalloc libtable.so generated \
              unknown-python-future unknown-python-past)
MORE_PACKAGES += libjemalloc2

$(STACKS)/owners-%: tests/stacks/owners.c
	$(BEGIN_FILE)
	$(CC) $(BASE_FLAGS) $(WARNINGS) -O1 -g -fno-builtin -o $@ $< $(OWNERS_FLAGS_$*) -pthread

$(STACKS)/libtable.so: tests/stacks/table.c
	$(BEGIN_FILE)
	$(CC) -shared -fPIC -o $@ $<

$(STACKS)/generated: tests/stacks/generated.c
	$(BEGIN_FILE)
	$(CC) $(BASE_FLAGS) $(WARNINGS) -O0 -g -o $@ $<

$(STACKS)/unknown-python-%: tests/stacks/unknown_python.c
	$(BEGIN_FILE)
	$(CC) $(BASE_FLAGS) $(WARNINGS) -O1 -rdynamic -Wl,--hash-style=gnu $(PYTHON_FLAGS_$*) -o $@ $<
