/* Tells the frames that a program's author wrote from those of the libraries and interpreter under them. */
#pragma once

#include <stddef.h>

#include "tools/symbols/symbols.h"

/* The C and C++ libraries, system headers, and allocators. */
bool own_code_is_system(const struct symbol *symbol);

bool own_code_has_python(const struct symbol *const *symbols, size_t count);

/* In a stack with Python frames: a native frame of the interpreter, or of something that was installed. */
bool own_code_is_under_python(const struct symbol *symbol);

/* The index of the frame that the author should look at, among frames that come innermost first. */
size_t own_code_find_site(const struct symbol *const *symbols, size_t count);
