#include "tools/doctor/findings.h"

#include <assert.h>
#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>

static const char *const verdict_names[] = { "ok", "note", "fail" };

__attribute__((format(printf, 2, 0))) static void set_line(struct error *line, const char *format,
                                                           va_list arguments)
{
    vsnprintf(line->text, sizeof line->text, format, arguments);
    error_format(line, "%s", line->text);
}

struct finding *finding_add(struct examination *examination, enum verdict verdict, const char *format, ...)
{
    examination->findings =
        must_reallocate(examination->findings, examination->count + 1, sizeof(struct finding));
    struct finding *finding = &examination->findings[examination->count++];
    *finding = (struct finding){ .check = examination->check, .verdict = verdict };
    va_list arguments;
    va_start(arguments, format);
    set_line(&finding->fact, format, arguments);
    va_end(arguments);
    return finding;
}

void finding_add_fix(struct finding *finding, const char *purpose, const char *format, ...)
{
    assert(finding->fix_count < MAX_FIXES);
    struct fix *fix = &finding->fixes[finding->fix_count++];
    fix->purpose = purpose;
    va_list arguments;
    va_start(arguments, format);
    set_line(&fix->command, format, arguments);
    va_end(arguments);
}

size_t findings_failed(const struct examination *examination)
{
    size_t failed = 0;
    for (size_t i = 0; i < examination->count; i++)
        failed += examination->findings[i].verdict == VERDICT_FAIL;
    return failed;
}

void findings_print(const struct examination *examination)
{
    for (size_t i = 0; i < examination->count; i++) {
        const struct finding *finding = &examination->findings[i];
        printf("%-5s %-12s %s\n", verdict_names[finding->verdict], finding->check, finding->fact.text);
        for (size_t j = 0; j < finding->fix_count; j++)
            printf("      %s:\n          %s\n", finding->fixes[j].purpose, finding->fixes[j].command.text);
    }
}

/* A path need not be UTF-8, but JSON must. */
static json_t *json_line(struct error line)
{
    json_t *string = json_string(line.text);
    for (char *c = line.text; !string && *c; c++)
        if ((unsigned char)*c > 0x7f)
            *c = '?';
    return string ? string : json_string(line.text);
}

static json_t *json_finding(const struct finding *finding)
{
    json_t *fixes = json_array();
    for (size_t i = 0; i < finding->fix_count; i++)
        json_array_append_new(fixes, json_pack("{ss so}", "purpose", finding->fixes[i].purpose, "command",
                                               json_line(finding->fixes[i].command)));
    return json_pack("{ss ss so so}", "check", finding->check, "verdict", verdict_names[finding->verdict],
                     "fact", json_line(finding->fact), "fixes", fixes);
}

void findings_print_json(const struct examination *examination)
{
    json_t *findings = json_array();
    for (size_t i = 0; i < examination->count; i++)
        json_array_append_new(findings, json_finding(&examination->findings[i]));
    json_t *all = json_pack("{sb so}", "ok", !findings_failed(examination), "findings", findings);
    json_dumpf(all, stdout, JSON_INDENT(2));
    putchar('\n');
    json_decref(all);
}
