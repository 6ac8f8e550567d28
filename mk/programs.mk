# The self-checking programs of tests/programs, `make soak` and `make compat`.
SHORT_COMPAT_PACKAGES := stress-ng memtester redis-server redis-tools
MORE_PACKAGES += liburing-dev libjemalloc2 strace $(SHORT_COMPAT_PACKAGES)
MORE_PACKAGES += musl-tools golang-go clang libclang-rt-dev libucx0 man-db gdb
COMPAT_PACKAGES := $(SHORT_COMPAT_PACKAGES) g++ python3-pytest postgresql nodejs default-jdk-headless golang-go \
                   busybox-static mpich libmpich-dev
COMPAT_PACKAGES += lib$(notdir $(realpath $(PYTHON)))-testsuite

PROGRAMS := $(BUILD)/tests/programs
PROGRAM_OBJECTS := $(BUILD)/obj/tests/programs
PROGRAM_SUPPORT := $(PROGRAM_OBJECTS)/pattern.o $(PROGRAM_OBJECTS)/tasks.o
PROGRAM_FILES := $(addprefix $(BUILD)/,$(basename $(wildcard tests/programs/cases/*.c*))) \
                 $(addprefix $(PROGRAMS)/helpers/,actor paged paged-static libarrays.so libinterposer.so) \
                 $(PROGRAMS)/model/model
TEST_FILES += $(PROGRAM_FILES) validating

.PHONY: programs validating soak compat
programs: all $(PROGRAM_FILES)

# The command finds the library beside itself, and only the library checks its invariants.
validating: $(BUILD)/memtide
	@$(MAKE) --no-print-directory BUILD=$(BUILD)/debug CPPFLAGS='$(CPPFLAGS) -DMEMTIDE_VALIDATE' \
	    $(BUILD)/debug/libmemtide.so
	@cp -f $(BUILD)/memtide $(BUILD)/debug/memtide

# `make soak [SOAK_ARGS='--seconds 60 --seed 1']`
soak: programs validating
	MEMTIDE_BUILD=$(abspath $(BUILD)) $(PYTHON) -B tests/system/model.py $(SOAK_ARGS)

# `make compat [COMPAT_ARGS='--only redis --evict copy']`
compat: all
	@scripts/deps.sh $(COMPAT_PACKAGES)
	MEMTIDE_BUILD=$(abspath $(BUILD)) $(PYTHON) -B tests/system/real_programs.py $(COMPAT_ARGS)

$(PROGRAMS)/model/model: $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard tests/programs/model/*.c)) $(PROGRAM_SUPPORT)
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -o $@ $^ -pthread

$(PROGRAMS)/cases/%: $(PROGRAM_OBJECTS)/cases/%.o $(PROGRAM_OBJECTS)/case.o $(PROGRAM_SUPPORT)
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -o $@ $^ -pthread -luring -lstdc++

$(addprefix $(PROGRAMS)/cases/,holding held_reads ciphers): $(PROGRAM_OBJECTS)/held_read.o

$(PROGRAM_OBJECTS)/%.o: tests/programs/%.cc
	$(BEGIN_FILE)
	$(CXX) -I. -Wall -Wextra $(CFLAGS) -MMD -MP -c -o $@ $<

$(PROGRAMS)/helpers/%.so: tests/programs/helpers/%.c
	$(BEGIN_FILE)
	$(COMPILE) -shared -fPIC -o $@ $<

$(PROGRAMS)/helpers/%-static: $(PROGRAM_OBJECTS)/helpers/%.o $(PROGRAM_SUPPORT)
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -static -o $@ $^

$(PROGRAMS)/helpers/%: $(PROGRAM_OBJECTS)/helpers/%.o $(PROGRAM_SUPPORT)
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -o $@ $^ -pthread
