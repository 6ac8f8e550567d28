#include "tools/top/layout.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/escape.h"
#include "runtime/base/figure.h"
#include "runtime/base/size.h"

enum {
    LABEL_COLUMNS = 11,
    LINE_BYTES = 4 * WATCH_HISTORY,
    FIXED_LINES = 3, /* a gap, the table's heading and the footer */
    CHARTS = 3,
    TALLEST_CHART = 8,
    EIGHTHS = 8,
};

struct pen {
    const struct layout *layout;
    const struct watch *watch;
    unsigned row;
};

struct chart {
    const char *title;
    enum layout_style style;
    double (*bar)(const struct moment *moment);
    double (*limit)(const struct moment *moment); /* drawn as a line above the bars; may be NULL */
    struct figure_text (*label)(double value);
};

__attribute__((format(printf, 3, 4))) static void put(struct pen *pen, enum layout_style style,
                                                      const char *format, ...)
{
    if (pen->row >= pen->layout->height)
        return;
    char line[LINE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    char *clean = escape_terminal(line, max_u64(pen->layout->width, 3));
    pen->layout->put_line(pen->row++, style, clean);
    free(clean);
}

static struct figure_text rate_label(double rate)
{
    return count_format((uint64_t)llround(rate));
}

static struct figure_text pages_label(double pages)
{
    struct figure_text label;
    snprintf(label.text, sizeof label.text, "%s", size_format_pages((uint64_t)pages).text);
    return label;
}

static struct figure_text percent_label(double percent)
{
    struct figure_text label;
    snprintf(label.text, sizeof label.text, "%.0f%%", percent);
    return label;
}

static double resident_of(const struct moment *moment)
{
    return (double)moment->resident_pages;
}

static double capacity_of(const struct moment *moment)
{
    return moment->capacity_pages == SIZE_UNLIMITED ? 0 : (double)moment->capacity_pages;
}

static double faults_of(const struct moment *moment)
{
    return moment->rates.faults;
}

static double stall_of(const struct moment *moment)
{
    return moment->rates.stall_percent;
}

static const struct chart charts[CHARTS] = {
    { "resident size, under the line of the capacity", STYLE_MEMORY, resident_of, capacity_of, pages_label },
    { "faults a second", STYLE_FAULTS, faults_of, NULL, rate_label },
    { "time stalled", STYLE_FAULTS, stall_of, NULL, percent_label },
};

static unsigned chart_columns(const struct layout *layout)
{
    return (unsigned)min_u64(excess_u64(layout->width, LABEL_COLUMNS + 1), WATCH_HISTORY);
}

static double chart_top(const struct pen *pen, const struct chart *chart)
{
    double top = 1;
    const struct moment *moment;
    for (unsigned age = 0; age < chart_columns(pen->layout) && (moment = watch_moment(pen->watch, age));
         age++)
        top = fmax(top, fmax(chart->bar(moment), chart->limit ? chart->limit(moment) : 0));
    return top;
}

/* `bar` and `limit` are in lines above this cell's lower edge. Anything above zero shows. */
static const char *cell(const struct layout *layout, double bar, double limit)
{
    static const char *const blocks[] = { " ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" };
    static const char *const letters[] = { " ", ".", ".", ".", ":", ":", ":", "#", "#" };
    if (bar <= 0 && limit > 0 && limit <= 1)
        return layout->unicode ? "─" : "-";
    unsigned eighths = (unsigned)fmin(fmax(ceil(bar * EIGHTHS), 0), EIGHTHS);
    return layout->unicode ? blocks[eighths] : letters[eighths];
}

static void draw_chart(struct pen *pen, const struct chart *chart, unsigned height)
{
    const struct layout *layout = pen->layout;
    double top = chart_top(pen, chart);
    put(pen, STYLE_PLAIN, "%*s%s", LABEL_COLUMNS, "", chart->title);
    for (unsigned level = height; level-- > 0;) {
        char cells[LINE_BYTES] = "";
        char *end = cells;
        for (unsigned age = chart_columns(layout); age-- > 0;) {
            const struct moment *moment = watch_moment(pen->watch, age);
            double bar = moment ? chart->bar(moment) / top * height : 0;
            double limit = moment && chart->limit ? chart->limit(moment) / top * height : 0;
            end = stpcpy(end, cell(layout, bar - level, limit - level));
        }
        struct figure_text label = level + 1 == height ? chart->label(top) : (struct figure_text){ "0" };
        put(pen, chart->style, "%*s%s%s", LABEL_COLUMNS - 1,
            level + 1 == height || level == 0 ? label.text : "", layout->unicode ? "│" : "|", cells);
    }
}

static void draw_summary(struct pen *pen)
{
    const struct status *status = &pen->watch->status;
    const struct rates *rates = &watch_moment(pen->watch, 0)->rates;
    uint64_t seconds = status->totals.wall_ns / NS_PER_SECOND;
    bool over = !status->per_process && status->resident_pages > status->totals.capacity_pages;
    put(pen, STYLE_TITLE, "memtide top  %" PRIu64 ":%02" PRIu64 ":%02" PRIu64 "  %s  %s", seconds / 3600,
        seconds / 60 % 60, seconds % 60, basename(status->policy), status->command);
    put(pen, STYLE_PLAIN, "capacity %s%s   resident %s%s   in use %s   stalled %.0f%%",
        size_format_pages(status->totals.capacity_pages).text, status->per_process ? " each" : "",
        size_format_pages(status->resident_pages).text, over ? " (over)" : "",
        size_format_pages(status->paged_pages).text, rates->stall_percent);
    put(pen, STYLE_PLAIN, "a second: %s faults, %s refaults, %s soft, %s evicted, %s written",
        rate_label(rates->faults).text, rate_label(rates->refaults).text, rate_label(rates->soft_faults).text,
        rate_label(rates->evictions).text, rate_label(rates->writebacks).text);
    if (totals_unpaged_matters(&status->totals))
        put(pen, STYLE_PLAIN, "not paged: %s", totals_describe_unpaged(&status->totals).text);
}

#define TABLE_COLUMNS "%7s %10s %10s %10s %7s %9s %5s %s"

static void draw_table(struct pen *pen)
{
    const struct status *status = &pen->watch->status;
    put(pen, STYLE_HEADING, TABLE_COLUMNS, "PID", "RESIDENT", "SHARE", "IN USE", "FAULT/S", "REFAULT/S",
        "STALL", "NAME");
    uint64_t room = excess_u64(pen->layout->height, pen->row + 1);
    uint32_t shown =
        (uint32_t)min_u64(status->row_count, status->live_processes > room ? excess_u64(room, 1) : room);
    for (uint32_t i = 0; i < shown; i++) {
        const struct status_row *row = &status->rows[i];
        const struct rates *rates = &pen->watch->row_rates[i];
        char pid[16];
        snprintf(pid, sizeof pid, "%" PRIu32, row->pid);
        put(pen, STYLE_PLAIN, TABLE_COLUMNS, pid, size_format_pages(row->resident_pages).text,
            size_format_pages(row->share_pages).text, size_format_pages(row->paged_pages).text,
            rate_label(rates->faults).text, rate_label(rates->refaults).text,
            percent_label(rates->stall_percent).text, row->name);
    }
    if (status->live_processes > shown && room > 0)
        put(pen, STYLE_PLAIN, "%7s and %" PRIu32 " more", "", status->live_processes - shown);
}

void layout_draw(const struct layout *layout, const struct watch *watch, const char *footer)
{
    struct pen pen = { layout, watch, 0 };
    draw_summary(&pen);
    /* The table's room does not follow the number of processes, or the charts would jump about. */
    uint64_t spare = excess_u64(layout->height, pen.row + FIXED_LINES + layout->height / 4);
    for (unsigned i = 0; i < CHARTS && spare >= 2; i++) {
        uint64_t fair = (spare + CHARTS - i - 1) / (CHARTS - i) + (i + 1 < CHARTS ? 1 : 0);
        uint64_t lines = min_u64(max_u64(fair, 2), min_u64(spare, TALLEST_CHART + 1));
        draw_chart(&pen, &charts[i], (unsigned)lines - 1);
        spare -= lines;
    }
    put(&pen, STYLE_PLAIN, " ");
    draw_table(&pen);
    while (pen.row + 1 < layout->height)
        put(&pen, STYLE_PLAIN, " ");
    put(&pen, STYLE_TITLE, "%s", footer);
}
