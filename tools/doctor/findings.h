/* What `memtide doctor` finds, and the checks that find it. No check changes the system. */
#pragma once

#include <stddef.h>

#include "runtime/base/error.h"

enum verdict { VERDICT_OK, VERDICT_NOTE, VERDICT_FAIL };

enum { MAX_FIXES = 6 };

struct finding {
    const char *check;
    enum verdict verdict; /* VERDICT_FAIL: `memtide run` would not work */
    struct error fact;
    size_t fix_count;
    struct fix {
        const char *purpose;
        struct error command;
    } fixes[MAX_FIXES]; /* the narrowest first */
};

struct examination {
    const char *store; /* as given to --store */
    const char *check; /* the one that is running */
    size_t count;
    struct finding *findings;
};

/* A new finding of the running check, valid until the next. */
struct finding *finding_add(struct examination *examination, enum verdict verdict, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void finding_add_fix(struct finding *finding, const char *purpose, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

size_t findings_failed(const struct examination *examination);
void findings_print(const struct examination *examination);
void findings_print_json(const struct examination *examination);

void examine_kernel(struct examination *examination);
void examine_userfaultfd(struct examination *examination);
void examine_store(struct examination *examination);
void examine_limits(struct examination *examination);
void examine_trial(struct examination *examination);
