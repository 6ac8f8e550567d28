/* Some calls on what another process controls wait in spite of O_NONBLOCK: dropping a socket that it sent
 * with SO_LINGER set, or reading a descriptor whose flags it shares. Between these two, a signal ends any
 * such wait within a millisecond. */
#pragma once

void interrupt_begin(void);
void interrupt_end(void);
