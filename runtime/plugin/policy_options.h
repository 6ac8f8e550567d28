/* What --policy-option gives. The options of a command are one text, "KEY=VALUE,KEY=VALUE", as in the
 * variable and in the log. A comma belongs to a value unless a name and "=" follow it. */
#pragma once

#include "memtide/policy.h"
#include "runtime/base/error.h"

enum { POLICY_OPTIONS_MAX_BYTES = 8192 };

/* Zeroed, it holds none. */
struct policy_options {
    char text[POLICY_OPTIONS_MAX_BYTES];
};

/* Takes one --policy-option. 0, or -1 with a message. */
int policy_options_add(struct policy_options *options, const char *word, struct error *error);

/* Gives each option to those of the policies that have it, for as long as the process lives; a later value
 * wins. A policy may be NULL, and `text` too. It is an error if none has an option, or a value does not fit.
 */
int policy_options_apply(const char *text, const struct memtide_policy *const *policies, size_t count,
                         struct error *error);

/* Those of the options that this policy has. */
struct policy_options policy_options_select(const char *text, const struct memtide_policy *policy);

/* How many of the first characters can be part of a name. */
size_t policy_options_name_length(const char *text);

/* The first of that name, or NULL. */
const struct memtide_option *policy_options_find(const struct memtide_policy *policy, const char *name,
                                                 size_t length);
