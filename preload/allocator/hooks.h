/* --allocations: leads calls of the allocator through blocks.h, and then to the allocator that the program
 * would have had. This library exports no malloc, so without the option nothing is in the way. */
#pragma once

/* At the start of a dynamic program: after relocation, and before any static data is paged. */
void hooks_install(void);
