/* What a run leaves behind: the end of the log, the totals, and the summary. */
#pragma once

#include "runtime/supervisor/plan/output_files.h"

void results_start(const struct output *output);

/* The first program has ended, or is about to. Writes everything as it stands, and lets go of the terminal.
 * If other processes live on, results_close writes the files again. Gives enum run_ending flags. */
unsigned results_conclude(enum program_end end);

void results_close(void);
