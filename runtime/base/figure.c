#include "runtime/base/figure.h"

#include <inttypes.h>
#include <stdio.h>

#include "runtime/common/units.h"

struct figure_text count_format(uint64_t count)
{
    struct figure_text digits, grouped = { { 0 } };
    int length = snprintf(digits.text, sizeof digits.text, "%" PRIu64, count);
    char *end = grouped.text;
    for (int i = 0; i < length; i++) {
        if (i && (length - i) % 3 == 0)
            *end++ = ',';
        *end++ = digits.text[i];
    }
    return grouped;
}

struct figure_text duration_format(uint64_t ns)
{
    static const char *const units[] = { "ns", "us", "ms", "s" };
    double amount = (double)ns;
    size_t unit = 0;
    for (; amount >= 999.5 && unit + 1 < COUNT_OF(units); unit++)
        amount /= 1000;
    int decimals = !unit || amount >= 99.95 ? 0 : amount >= 9.995 ? 1 : 2;
    struct figure_text figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", decimals, amount, ns ? units[unit] : "s");
    return figure;
}
