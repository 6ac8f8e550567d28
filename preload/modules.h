/* The program and the libraries that were mapped before the gate was there. */
#pragma once

#include "preload/gate/gate.h"

struct module {
    uint64_t bias;
    const Elf64_Phdr *segments;
    size_t count;
    const char *path; /* NULL or empty for the program */
};

struct address_range modules_span(const struct module *module);

/* Pages its large static data, and lets its busy call sites be rewritten. None of its code has run. */
void modules_adopt(const struct module *module);
