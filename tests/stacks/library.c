/* Built twice, with two names for the function that thrashes, so that one can take the other's address. */
#include "tests/stacks/sites.h"

#ifndef THRASH
#define THRASH thrash_first
#endif

void library_enter(volatile char *heap);

FRAME void THRASH(volatile char *heap)
{
    sweep(heap);
}

void library_enter(volatile char *heap)
{
    THRASH(heap);
    keep(NULL);
}
