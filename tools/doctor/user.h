/* `--user NAME`: root starts the run, and the program is someone else's. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "runtime/base/error.h"

struct user {
    uid_t uid;
    gid_t gid;
    char name[LOGIN_NAME_MAX];
    char home[PATH_MAX];
};

/* A name, a number, or NAME:GROUP with either. A number needs no account. Refuses unless this is root. */
int user_find(const char *name, struct user *user, struct error *error);

/* Takes on the user's groups and ids for good, and sets HOME, USER and LOGNAME. */
int user_become(const struct user *user, struct error *error);
