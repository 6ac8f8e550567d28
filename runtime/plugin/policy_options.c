#include "runtime/plugin/policy_options.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"

/* Within the text of all options. */
struct setting {
    const char *name, *value;
    size_t name_length, value_length;
};

size_t policy_options_name_length(const char *text)
{
    return strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");
}

static bool begins_setting(const char *text)
{
    size_t length = policy_options_name_length(text);
    return length && text[length] == '=';
}

/* False at the end, or at what is no setting. */
static bool next_setting(const char **text, struct setting *setting)
{
    if (!*text || !begins_setting(*text))
        return false;
    size_t length = policy_options_name_length(*text);
    const char *value = *text + length + 1, *end = value;
    while (*end && (*end != ',' || !begins_setting(end + 1)))
        end++;
    *setting = (struct setting){ *text, value, length, (size_t)(end - value) };
    *text = end + (*end == ',');
    return true;
}

static int check_form(const char *text, struct error *error)
{
    return begins_setting(text) ? 0 : error_set(error, "'%.100s' is not KEY=VALUE, as in depth=8", text);
}

static void append(struct policy_options *options, const char *text, size_t length)
{
    size_t used = strlen(options->text);
    snprintf(options->text + used, sizeof options->text - used, "%s%.*s", used ? "," : "", (int)length, text);
}

int policy_options_add(struct policy_options *options, const char *word, struct error *error)
{
    if (check_form(word, error))
        return -1;
    if (strlen(options->text) + strlen(word) + 2 > sizeof options->text)
        return error_set(error, "more than %d bytes of options, which is the limit; pass the name of a file",
                         POLICY_OPTIONS_MAX_BYTES);
    append(options, word, strlen(word));
    return 0;
}

const struct memtide_option *policy_options_find(const struct memtide_policy *policy, const char *name,
                                                 size_t length)
{
    for (const struct memtide_option *option = policy ? policy->options : NULL; option && option->name;
         option++)
        if (!strncmp(option->name, name, length) && !option->name[length])
            return option;
    return NULL;
}

struct policy_options policy_options_select(const char *text, const struct memtide_policy *policy)
{
    struct policy_options selected = { "" };
    for (struct setting setting; next_setting(&text, &setting);)
        if (policy_options_find(policy, setting.name, setting.name_length))
            append(&selected, setting.name, setting.name_length + 1 + setting.value_length);
    return selected;
}

/* A text lives as long as the plug-in does. */
static const char *keep(const char *text)
{
    static struct kept {
        struct kept *next;
        char text[];
    } * all;
    struct kept *kept = must_allocate(1, sizeof *kept + strlen(text) + 1);
    kept->next = all;
    all = kept;
    return memcpy(kept->text, text, strlen(text) + 1);
}

static int set_value(struct memtide_option *option, const char *value, struct error *error)
{
    uint64_t most = option->most ? option->most : UINT64_MAX;
    if (option->text)
        option->text = keep(value);
    else if (count_parse(value, &option->number, error) || option->number < option->least ||
             option->number > most)
        return error_set(error, "%s is '%.100s'; give a whole number from %" PRIu64 " to %" PRIu64,
                         option->name, value, option->least, most);
    return 0;
}

static int refuse_unknown(const struct setting *setting, const struct memtide_policy *const *policies,
                          size_t count, struct error *error)
{
    struct policy_options known = { "" };
    for (size_t i = 0; i < count; i++)
        for (const struct memtide_option *option = policies[i] ? policies[i]->options : NULL;
             option && option->name; option++)
            append(&known, option->name, strlen(option->name));
    return error_set(
        error, "no policy given has an option '%.*s'; %s%.600s", (int)setting->name_length, setting->name,
        *known.text ? "choose from " : "only a plug-in that lists .options takes any", known.text);
}

int policy_options_apply(const char *text, const struct memtide_policy *const *policies, size_t count,
                         struct error *error)
{
    struct policy_options all = { "" };
    if (text && *text && policy_options_add(&all, text, error))
        return -1;
    for (struct setting setting; next_setting(&text, &setting);) {
        char *value = text_format("%.*s", (int)setting.value_length, setting.value);
        bool found = false, failed = false;
        for (size_t i = 0; i < count && !failed; i++) {
            /* Only a plug-in has options, and policy_load has copied those. */
            struct memtide_option *option =
                (struct memtide_option *)policy_options_find(policies[i], setting.name, setting.name_length);
            found |= option != NULL;
            failed = option && set_value(option, value, error);
        }
        free(value);
        if (failed || !found)
            return failed ? -1 : refuse_unknown(&setting, policies, count, error);
    }
    return 0;
}
