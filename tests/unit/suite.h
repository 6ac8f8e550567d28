/* Each tests/unit/test_*.c is one program, and defines this; suite.c has the main. */
#pragma once

#include <check.h>

void suite_fill(TCase *tests);
