#include "tools/sim/trace/options.h"

#include "runtime/base/size.h"

const char trace_options_help[] =
    "      --format NAME    text, list (7, 0, 1), csv, oracleGeneral, lackey, perf or log; or a table's "
    "layout:\n"
    "                       pin, dinero, rw, arc, msr or spc (default: detected)\n"
    "      --column COLUMN  a table's column of pages, by name or by number from 1\n"
    "      --page-size SIZE ids are byte addresses or offsets, in pages of this size; 1 takes them as they "
    "are\n"
    "      --length COLUMN  a row asks for every page of an extent this long: in bytes with --page-size\n"
    "      --sector-size N  ids count sectors of N bytes, though lengths are bytes\n"
    "      --where COL=VAL  only the rows that have this value; may be given several times\n"
    "      --writes COL=VAL the rows that write (default: a column of R and W, or the like, is detected)\n"
    "      --hex            ids are hexadecimal even without 0x (default: detected)\n"
    "      --skip N         the trace starts after N lines (default: titles and headers are detected)\n"
    "      --names          ids are names: 16 and 0x10 differ, and words may follow numbers\n"
    "      --partial        replay a cut or damaged log as far as it is sound\n"
    "      --data-only      lackey, dinero: leave out instruction fetches\n"
    "      --addresses A-B  only accesses from hexadecimal address A to before B\n";

/* A format's own name comes first. */
static const struct {
    const char *name;
    enum trace_format format;
} formats[] = {
    { "text", FORMAT_TEXT },     { "csv", FORMAT_CSV },  { "oracleGeneral", FORMAT_ORACLE },
    { "lackey", FORMAT_LACKEY }, { "log", FORMAT_LOG },  { "list", FORMAT_LIST },
    { "perf", FORMAT_PERF },     { "txt", FORMAT_TEXT }, { "oracle", FORMAT_ORACLE },
    { "lirs", FORMAT_TEXT },     { "pin", FORMAT_CSV },  { "dinero", FORMAT_CSV },
    { "rw", FORMAT_CSV },        { "arc", FORMAT_CSV },  { "msr", FORMAT_CSV },
    { "spc", FORMAT_CSV },
};

const char *trace_options_format_name(enum trace_format format)
{
    size_t i = 0;
    while (formats[i].format != format)
        i++;
    return formats[i].name;
}

static int take_format(struct trace_options *options, const char *name, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        if (!strcasecmp(name, formats[i].name)) {
            options->format = formats[i].format;
            options->format_name = formats[i].name;
            return 0;
        }
    }
    return error_set(
        error,
        "unknown format '%s'; use text, list, csv, oracleGeneral, lackey, perf, log, pin, dinero, "
        "rw, arc, msr or spc",
        name);
}

static bool parse_address(struct span text, uint64_t *address)
{
    text.at += span_has_hex_prefix(text) ? 2 : 0;
    return span_number(text, 16, address);
}

static int take_addresses(struct trace_options *options, const char *text, struct error *error)
{
    const char *dash = strchr(text, '-');
    if (!dash || !parse_address((struct span){ text, dash }, &options->first_address) ||
        !parse_address(span_of(dash + 1), &options->end_address) ||
        options->end_address <= options->first_address)
        return error_set(error, "'%s' is not a rising range of hexadecimal addresses, as in 4a00000-5a00000",
                         text);
    return 0;
}

static int take_size(const char *text, uint64_t *bytes, struct error *error)
{
    if (size_parse_bytes(text, bytes, error))
        return -1;
    return *bytes && *bytes <= (uint64_t)1 << 40 ? 0
                                                 : error_set(error, "give a size from 1 to 1T, such as 4K");
}

int trace_options_take(struct trace_options *options, const char *name, const char *value,
                       struct error *error)
{
    options->hex |= !strcmp(name, "hex");
    options->names |= !strcmp(name, "names");
    options->data_only |= !strcmp(name, "data-only");
    options->partial |= !strcmp(name, "partial");
    if (!value)
        return 0;
    if (!strcmp(name, "format"))
        return take_format(options, value, error);
    if (!strcmp(name, "addresses"))
        return take_addresses(options, value, error);
    if (!strcmp(name, "where"))
        return table_add_filter(&options->filters, value, error);
    if (!strcmp(name, "page-size"))
        return take_size(value, &options->page_bytes, error);
    if (!strcmp(name, "sector-size"))
        return take_size(value, &options->sector_bytes, error);
    if (!strcmp(name, "skip")) {
        options->skip_given = true;
        return count_parse(value, &options->skip_lines, error);
    }
    if (!strcmp(name, "writes")) {
        options->writes = value;
        return table_add_filter(&(struct table_filters){ .count = 0 }, value, error);
    }
    *(strcmp(name, "column") == 0 ? &options->column : &options->length) = value;
    return *value ? 0 : error_set(error, "give the name of a column, or its number from 1");
}
