/* The operations that are under way, and what is pinned for them. A completion names its operation only by
 * the program's key, which several may share, so pins last until all that have the key are done. For the
 * holder of the rings' lock. */
#pragma once

#include "preload/gate/gate.h"

struct operation_key {
    uint32_t ring;
    uint64_t user_data;
};

void ledger_begin(struct operation_key key);
void ledger_end(struct operation_key key);

/* Between those two. */
void ledger_pin(struct operation_key key, uint64_t start, uint64_t bytes);
void ledger_expose(struct operation_key key, uint8_t opcode);

/* For each operation that is under way. */
void ledger_expose_all(uint8_t opcode);

bool ledger_has_pins(void);

/* For a ring that has gone, and for each in a forked child, whose pager has ended the exposures itself. */
void ledger_forget_ring(uint32_t ring, bool is_child);
