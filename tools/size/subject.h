/* Runs commands under `memtide run`, with none of the options that the environment may hold for a bound. */
#pragma once

#include <stdint.h>

#include "runtime/base/error.h"
#include "tools/size/probe.h"

struct subject_result {
    int wait_status;
    uint64_t user_ns; /* of the processor, outside the kernel */
};

/* With the sample's log in the file that `log` is open on. An interrupt ends only the command. */
int subject_run(char *const *command, int log, struct subject_result *result, struct error *error);

/* Takes about a tenth of a second. 0, or the exit status after a message. */
int subject_measure_costs(struct fault_costs *costs);
