/* What the ids of a trace in text stand for: pages, names, or addresses that lie in pages. */
#pragma once

#include "tools/sim/trace/options.h"
#include "tools/sim/trace/requests.h"

enum { MAX_ID_BYTES = 4096 };

/* What people call a column of pages. Ends with NULL. */
extern const char *const ids_headings[];

struct ids {
    const struct trace_options *options;
    struct note *note;
    bool hex;              /* even without 0x */
    uint64_t page_bytes;   /* 0 if ids are pages */
    uint64_t sector_bytes; /* what an id counts; at least 1 */
};

/* As the options say. */
struct ids ids_start(const struct trace_options *options, struct note *note);

/* What the first rows show of a column. */
struct ids_look {
    bool is_hex;  /* with 0x, or with letters, or padded with zeros as addresses are */
    bool is_bare; /* some of those have no 0x */
    uint64_t largest;
    uint64_t alignment; /* the largest power of two that divides them all */
    bool is_user_space; /* most are where 64-bit Linux puts a program, far above any page's number */
    bool share_pages;   /* as byte addresses, two that differ would be in one page */
};

struct ids_look ids_look_at(const struct table *table, size_t column);

/* For a column that no layout explains. Takes ids that can only be addresses as such, and asks if they may
 * be. */
int ids_settle(struct ids *ids, struct ids_look look, struct error *error);

/* Adds to the note: "byte addresses in pages of 4 KiB". */
void ids_describe(const struct ids *ids);

/* 16, 016, 16.0 and 0x10 are one number. */
bool ids_number(struct span id, bool hex, uint64_t *value);

struct extent {
    uint64_t start;  /* an id */
    uint64_t length; /* in bytes, or in pages if ids are */
    uint64_t volume; /* extents of two volumes have no page in common */
    bool is_write;
};

/* Requests each of its pages, unless --addresses leaves it out. */
int ids_request_extent(const struct ids *ids, struct extent extent, struct requests *requests,
                       struct error *error);

/* Requests the page that an id stands for. Where ids are pages, what is no number is a name. */
int ids_request(const struct ids *ids, struct span id, bool is_write, struct requests *requests,
                struct error *error);
