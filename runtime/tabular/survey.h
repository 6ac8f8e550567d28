/* Works out, from the first lines of a table, how it is parted, which lines are titles, comments and the
 * header, and where the data starts. */
#pragma once

#include "runtime/tabular/row.h"

struct survey_options {
    const char *column;                /* if this is a name, the row that has it is the header */
    const char *const *usual_headings; /* failing that, one that has one of these; NULL, or ends with NULL */
    bool words_are_data;               /* so that nothing below such a header is taken for a second one */
    bool has_no_titles;                /* unless `column` is a name, the first row is data */
};

struct survey_line {
    struct table_row row;
    struct span text;
    uint64_t lines_above;
    size_t values;
    bool is_comment;
};

struct survey {
    char *text;                /* a copy of the sample */
    struct survey_line *lines; /* without blank ones */
    size_t count, room;
    char delimiter;
    bool is_regular; /* most lines have one width, above 1 */

    const struct table_row *model; /* the first of the fullest rows of the usual width; may be empty */
    size_t first_data;             /* an index into `lines`, or `count` */
    struct table_row header;       /* lined up with the data; empty if there is none */
    struct table_row units;        /* a second row of headings, such as "s,MB"; or empty */
    bool header_is_comment, header_is_named;
    bool words_are_data, first_column_is_wanted;
};

void survey_take(struct survey *survey, struct span sample, const struct survey_options *options);
void survey_free(struct survey *survey);

/* Whether a line is a comment, and not a row whose first cell begins with '#'. */
bool survey_is_comment(const struct survey *survey, struct span line);

/* The cells that are the name, or failing that, the name in another case; `column` is the last of them. */
size_t survey_count_named(const struct table_row *row, struct span name, size_t *column);
