#include "tools/doctor/user.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The largest id is no id: to setresuid it means "stay as you are". */
static bool parse_id(const char *text, uint32_t *id)
{
    if (!*text || text[strspn(text, "0123456789")])
        return false;
    unsigned long long number = strtoull(text, NULL, 10);
    *id = (uint32_t)number;
    return number < UINT32_MAX;
}

static int find_account(struct user *user, struct error *error)
{
    const struct passwd *entry = getpwnam(user->name);
    if (!entry && !parse_id(user->name, &user->uid))
        return error_set(error, "--user: there is no user '%s'; give a name that 'id' knows, or a number",
                         user->name);
    if (!entry)
        entry = getpwuid(user->uid);
    user->gid = entry ? entry->pw_gid : user->uid;
    snprintf(user->home, sizeof user->home, "%s", entry ? entry->pw_dir : "/");
    if (entry) {
        user->uid = entry->pw_uid;
        snprintf(user->name, sizeof user->name, "%s", entry->pw_name);
    }
    return 0;
}

static int find_group(const char *name, gid_t *gid, struct error *error)
{
    const struct group *entry = getgrnam(name);
    if (entry)
        *gid = entry->gr_gid;
    else if (!parse_id(name, gid))
        return error_set(error,
                         "--user: there is no group '%s'; give a name that 'getent group' knows, or a number",
                         name);
    return 0;
}

int user_find(const char *name, struct user *user, struct error *error)
{
    if (geteuid())
        return error_set(error, "--user '%s' needs root; start the command with sudo, or leave --user out",
                         name);
    const char *colon = strchrnul(name, ':');
    snprintf(user->name, sizeof user->name, "%.*s", (int)(colon - name), name);
    if (find_account(user, error))
        return -1;
    return *colon ? find_group(colon + 1, &user->gid, error) : 0;
}

int user_become(const struct user *user, struct error *error)
{
    if (initgroups(user->name, user->gid) || setresgid(user->gid, user->gid, user->gid) ||
        setresuid(user->uid, user->uid, user->uid))
        return error_set(error, "cannot become the user '%s': %s; --user needs CAP_SETUID and CAP_SETGID",
                         user->name, strerror(errno));
    if (setenv("HOME", user->home, 1) || setenv("USER", user->name, 1) || setenv("LOGNAME", user->name, 1))
        return error_set(error, "out of memory");
    return 0;
}
