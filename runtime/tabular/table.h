/* The one reader of tables, for traces and for records of memory. It finds the delimiter, the header and the
 * data, shows the first rows so that a caller can tell what the columns mean, and then streams the rows that
 * the user chose. It counts every line that it leaves out in a note. */
#pragma once

#include "runtime/tabular/input.h"
#include "runtime/tabular/note.h"
#include "runtime/tabular/survey.h"

enum { TABLE_MAX_FILTERS = 8 };

#define TABLE_NO_COLUMN SIZE_MAX

/* Each is COLUMN=VALUE. A row must have one of the values given for each column. */
struct table_filters {
    const char *texts[TABLE_MAX_FILTERS];
    size_t count;
};

struct table_match {
    size_t column;
    struct span value;
};

struct table {
    struct input *input;
    struct note *note;
    struct survey survey;
    struct table_match filters[TABLE_MAX_FILTERS];
    size_t filter_count;

    /* The first rows of data that pass the filters, and the first of the fullest among them. */
    const struct table_row **sample, *model;
    size_t sample_count;

    struct table_row row; /* the one that table_next gave */
    uint64_t line;        /* where that begins */
    bool started;
};

int table_add_filter(struct table_filters *filters, const char *text, struct error *error);

/* Looks at the first lines of the text, and consumes none. The table needs closing even after a failure. */
int table_open(struct table *table, struct input *input, const struct survey_options *options,
               struct note *note, struct error *error);
void table_close(struct table *table);

/* In these, `option` is how the user names the column, such as "--column " or "column=". */
int table_filter(struct table *table, const struct table_filters *filters, const char *option,
                 struct error *error);
int table_parse_match(const struct table *table, const char *text, const char *option,
                      struct table_match *match, struct error *error);
int table_find_column(const struct table *table, struct span wanted, const char *option, size_t *column,
                      struct error *error);

/* -1, with a message that asks for the option and lists the columns. */
int table_ask_column(const struct table *table, const char *problem, const char *option, struct error *error);

bool table_matches(const struct table_row *row, struct table_match match);

/* With its unit, if that has a row of its own; empty if there is none. */
struct span_text table_heading(const struct table *table, size_t column);

/* For messages: "column 2 (heap)". */
struct span_text table_column_name(const struct table *table, size_t column);
const char *table_delimiter_name(const struct table *table);

/* 1, 0 at the end, or -1 with a message that leaves it to the caller to name the line. */
int table_next(struct table *table, struct error *error);

/* Whether the row repeats a title or the header, as where files were joined; if so, it is counted as left
 * out. For a row whose cell in `column` is no value. */
bool table_skips_heading(struct table *table, size_t column);
