/* All that the report says about a selection, as the object of `--json --full`. The screen, the comparison
 * and the page are all drawn from it, so they cannot disagree. docs/report.md lists its keys. */
#pragma once

#include "tools/report/flame.h"
#include "tools/report/selection.h"

struct findings_request {
    enum weight weight;
    size_t rows;         /* the most in a ranking */
    bool replay;         /* also work out LFD, the miss-ratio curve and the other policies */
    struct flame *flame; /* if not NULL, is given the stacks */
};

/* NULL with a message. */
json_t *findings_gather(const struct selection *selection, const struct findings_request *request,
                        struct error *error);

/* "exact", "bound" or "estimate", for one of the keys of "accuracy". */
const char *findings_accuracy(const json_t *findings, const char *figure);
