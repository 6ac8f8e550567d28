# Everything is built into $(BUILD). Each file in mk/ adds the targets of one topic.
VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g
PYTHON ?= /usr/bin/python3

# All cores, unless -j or JOBS says otherwise. Before make 4.4, only the environment shows a parent's -j.
JOBS ?= $(shell nproc)
ifeq ($(filter -j%,$(MAKEFLAGS) $(shell echo "$$MAKEFLAGS")),)
MAKEFLAGS += -j$(JOBS)
endif

# A short line for each file that is made. V=1 shows the commands instead, and -s neither.
ifneq ($(V),1)
.SILENT:
MAKEFLAGS += --no-print-directory
ANNOUNCE = $(if $(findstring s,$(firstword -$(MAKEFLAGS))),,echo '  $@';)
endif
BEGIN_FILE = @$(ANNOUNCE) mkdir -p $(@D)

# Several goals are made one after another, so `make deps demo` compiles only once the packages are there.
ifneq ($(and $(word 2,$(MAKECMDGOALS)),$(filter $(notdir $(MAKECMDGOALS)),$(MAKECMDGOALS))),)
.NOTPARALLEL:
.PHONY: $(MAKECMDGOALS)
$(sort $(MAKECMDGOALS)):
	@$(MAKE) $@ $(if $(filter deps,$@),DEPS_FOR='$(filter-out deps,$(MAKECMDGOALS))')
else

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 \
            -Wundef -Wwrite-strings $(if $(WERROR),-Werror)
BASE_FLAGS := -std=gnu11 -D_GNU_SOURCE -DMEMTIDE_RELEASE='"$(VERSION)"' -I. -Iinclude
COMPILE = $(CC) $(BASE_FLAGS) $(CPPFLAGS) $(WARNINGS) $(CFLAGS) -MMD -MP
LINK_FLAGS = $(CFLAGS) $(LDFLAGS) -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed

sources = $(sort $(foreach d,$(wildcard $1),$(shell find $d -name '*.c')))

# Of the processor's folder, these are the command's.
PROCESSOR_FOR_COMMAND := $(addprefix runtime/x86_64/,crc32c.c instructions.c)

# The library holds the gate, the pager and the built-in policies, and links nothing, not even libc.
LIBRARY_ONLY := $(filter-out $(PROCESSOR_FOR_COMMAND), \
    $(call sources,preload $(addprefix runtime/,pager transfer link threads os x86_64)))
LIBRARY_SOURCES := $(LIBRARY_ONLY) $(call sources,$(addprefix runtime/,residency tables policy common))
COMMAND_SOURCES := $(filter-out $(LIBRARY_ONLY),$(call sources,runtime tools))
LIBRARY_OBJECTS := $(LIBRARY_SOURCES:%.c=$(BUILD)/pic/%.o)
COMMAND_OBJECTS := $(COMMAND_SOURCES:%.c=$(BUILD)/obj/%.o)
COMMAND_LIBS := -ljansson -lm -pthread

# Phony targets that `make test` runs besides the unit and system tests, and files that it needs built.
TEST_TARGETS :=
TEST_FILES :=

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean

include $(filter-out mk/test.mk,$(wildcard mk/*.mk)) mk/test.mk

all: $(BUILD)/memtide $(BUILD)/libmemtide.so

$(BUILD)/memtide: $(COMMAND_OBJECTS)
	$(BEGIN_FILE)
	$(CC) $(LINK_FLAGS) -o $@ $^ $(COMMAND_LIBS)

$(BUILD)/libmemtide.so: $(LIBRARY_OBJECTS) preload/exports.map
	$(BEGIN_FILE)
	$(CC) -shared -nostdlib $(LINK_FLAGS) -Wl,-z,initfirst,-z,nodelete,-z,defs \
	    -Wl,--version-script=preload/exports.map,-soname,libmemtide.so,-e,spawn_exec_entry \
	    -o $@ $(LIBRARY_OBJECTS) -lgcc

$(BUILD)/obj/%.o: %.c
	$(BEGIN_FILE)
	$(COMPILE) -c -o $@ $<

# Fortified calls need libc, and the stack protector needs a thread pointer.
$(BUILD)/pic/%.o: %.c
	$(BEGIN_FILE)
	$(COMPILE) -fPIC -fvisibility=hidden -U_FORTIFY_SOURCE -fno-stack-protector -fno-plt -fno-lto \
	    -c -o $@ $<

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj $(BUILD)/pic $(BUILD)/tests -name '*.d' 2>/dev/null)
endif
