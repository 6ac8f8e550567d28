/* The tables that well-known tools write, known by their shape. */
#pragma once

#include "tools/sim/trace/ids.h"
#include "tools/sim/trace/operation.h"

struct layout {
    const char *name, *title;

    /* A letter for each column, and '*' for any more:
     *   A  the address, in hexadecimal         N  the id, in decimal       X  either
     *   L  the length, in decimal              H  the length, in hexadecimal
     *   O  R or W, or the like                 D  a label of Dinero's      V  the number of the volume
     *   p  an instruction's address and a colon                            0  zero
     *   n  a number                            w  anything */
    const char *shape;
    enum { UNIT_PAGES, UNIT_BYTES, UNIT_SECTORS, UNIT_UNSURE } unit;

    /* What a table of that shape must show besides, unless --format names the layout. May be NULL. */
    bool (*is_sure)(const struct table *table);
};

/* With a name, only layouts of that name are tried. NULL if none fits. */
const struct layout *layout_find(const struct table *table, const char *name);

/* The column of the first of these letters, or TABLE_NO_COLUMN. */
size_t layout_column(const struct layout *layout, const char *letters);

bool layout_fits_width(const struct layout *layout, const struct table_row *row);
