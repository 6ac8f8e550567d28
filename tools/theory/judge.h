/* Tests one sequence against one of the paper's properties. A judge knows a policy only by its faults. */
#pragma once

#include "tools/theory/play.h"
#include "tools/theory/probe.h"

struct subject {
    const struct memtide_policy *policy;
    uint64_t seed;
    struct sequence scratch; /* the owner frees it */
    struct error *error;
};

struct verdict {
    bool broken;
    double nearness; /* higher is nearer to broken; guides the search */
    double faults;   /* on what was judged; a mean if `averaged` */
    bool averaged;

    /* judge_conservative: the short subsequence is steps `first` to `end` - 1. */
    uint32_t first, end, width;

    /* judge_competitive: at most rho_EL(h, k) * optimum_faults + k are allowed. */
    uint32_t h, k;
    uint64_t optimum_faults;
    double allowed_faults;
};

/* 0, or -1 with a message in the subject's error. The probe is tidy. */
typedef int judge_function(struct subject *subject, const struct probe *probe, struct verdict *verdict);

/* Definition 5: no short subsequence of width w has more than w faults. */
judge_function judge_conservative;

/* Theorems 4 and 5, for k the peak capacity and any h. Their proofs need no additive constant from an empty
 * memory; k is allowed all the same, so that a policy is not blamed for its first few faults. A policy that
 * depends on the seed is judged by its mean, with a margin for chance. */
judge_function judge_competitive;
