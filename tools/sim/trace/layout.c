#include "tools/sim/trace/layout.h"

#include "runtime/common/units.h"
#include "runtime/tabular/cell.h"

/* Small numbers and then decimal ones could be anything. */
static bool has_hex_addresses(const struct table *table)
{
    struct ids_look look = ids_look_at(table, 1);
    return look.is_hex && look.largest >= 0x100 && !table->survey.header_is_named;
}

static bool has_dineros_letters(const struct table *table)
{
    return span_is_made_of(table->model->cells[0], "rwimcv") && has_hex_addresses(table);
}

static bool counts_its_rows(const struct table *table)
{
    uint64_t number, last = 0;
    size_t following = 0;
    for (size_t i = 0; i < table->sample_count; i++) {
        if (!span_number(row_cell(table->sample[i], 3), 10, &number))
            continue;
        following += i && number == last + 1;
        last = number;
    }
    return 2 * following >= table->sample_count;
}

/* Its times are in tenths of a microsecond since 1601, unless someone has shortened them. */
static bool has_block_offsets(const struct table *table)
{
    return span_bytes(table->model->cells[0]) >= 17 ||
           (ids_look_at(table, 4).alignment >= 512 && ids_look_at(table, 5).alignment >= 512);
}

static bool has_fractional_times(const struct table *table)
{
    return !table->survey.header.count && strpbrk(span_text(row_cell(table->model, 4)).text, ".,eE");
}

static const struct layout layouts[] = {
    { "pin", "Pin's pinatrace", "pOA*", UNIT_BYTES, NULL },
    { "rw", "ids with R or W", "XO", UNIT_UNSURE, NULL },
    { "rw", "ids with R or W", "OX", UNIT_UNSURE, NULL },
    { "dinero", "Dinero's din", "DA", UNIT_BYTES, has_hex_addresses },
    { "dinero", "Dinero's extended din", "DAH*", UNIT_BYTES, has_dineros_letters },
    { "arc", "ARC's traces", "NL0n", UNIT_PAGES, counts_its_rows },
    { "msr", "MSR Cambridge's traces", "nwVONLn", UNIT_BYTES, has_block_offsets },
    { "spc", "SPC's traces", "VNLOn*", UNIT_SECTORS, has_fractional_times },
};

static bool cell_fits(char letter, struct span cell)
{
    uint64_t number;
    switch (letter) {
    case 'p':
        return span_bytes(cell) && cell.end[-1] == ':' &&
               ids_number((struct span){ cell.at, cell.end - 1 }, true, &number);
    case 'A':
    case 'H':
        return ids_number(cell, true, &number);
    case 'X':
        return cell_is_value(cell) && (ids_number(cell, true, &number) || ids_number(cell, false, &number));
    case 'O':
    case 'D':
        return operation_of(letter == 'O' ? &vocabulary_plain : &vocabulary_dinero, cell) !=
               OPERATION_UNKNOWN;
    case 'n':
        return cell_is_value(cell);
    case 'w':
        return true;
    default:
        return ids_number(cell, false, &number) && (letter != '0' || !number);
    }
}

bool layout_fits_width(const struct layout *layout, const struct table_row *row)
{
    size_t width = strcspn(layout->shape, "*");
    return row->filled == width || (row->filled > width && layout->shape[width]);
}

static bool row_fits(const struct layout *layout, const struct table_row *row)
{
    bool fits = layout_fits_width(layout, row);
    for (size_t column = 0; fits && layout->shape[column] && layout->shape[column] != '*'; column++)
        fits = cell_fits(layout->shape[column], row->cells[column]);
    return fits;
}

/* A few rows that do not fit are refused when they come, with their line. */
const struct layout *layout_find(const struct table *table, const char *name)
{
    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++) {
        size_t fitting = 0;
        if (name && strcmp(name, layout->name) != 0)
            continue;
        for (size_t i = 0; i < table->sample_count; i++)
            fitting += row_fits(layout, table->sample[i]);
        if (2 * fitting > table->sample_count && (name || !layout->is_sure || layout->is_sure(table)))
            return layout;
    }
    return NULL;
}

size_t layout_column(const struct layout *layout, const char *letters)
{
    const char *letter = strpbrk(layout->shape, letters);
    return letter ? (size_t)(letter - layout->shape) : TABLE_NO_COLUMN;
}
