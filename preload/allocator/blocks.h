/* Tells the pager of each block that the program's allocator gives or takes back, and of the call that asked
 * for it. This runs as part of the program, on any thread, and touches nothing that is paged.
 *
 * Taking a stack costs as much as a fault, so a block gets that of an earlier call that looked the same. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* False if memory is out. */
bool blocks_start(uint64_t program_code_start, uint64_t program_code_end, uint64_t program_end);

/* `caller_stack` is the stack pointer of the allocator's caller, just above the address that it returns to.
 */
void blocks_note_allocated(uint64_t address, uint64_t bytes, uint64_t return_address,
                           const uint64_t *caller_stack);
void blocks_note_freed(uint64_t address);
