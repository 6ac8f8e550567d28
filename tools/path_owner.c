/* The path is resolved by hand, a descriptor at a time, so that nothing can be exchanged between a look at it
 * and its use. */
#include "tools/path_owner.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_LINKS = 40 };

struct walk {
    int at; /* what has been reached */
    struct stat facts;
    char buffer[2 * PATH_MAX], *rest;
    int links;
    uid_t folder_user; /* of the last folder on the way that is not root's */
    bool changeable;   /* someone else could make the path lead elsewhere */
};

static int move_to(struct walk *walk, int next)
{
    if (next < 0)
        return -1;
    if (walk->at >= 0)
        close(walk->at);
    walk->at = next;
    return fstat(next, &walk->facts);
}

static int follow_link(struct walk *walk, int link)
{
    char target[PATH_MAX], joined[sizeof walk->buffer];
    ssize_t length = readlinkat(link, "", target, sizeof target);
    if (length <= 0)
        return -1;
    errno = ELOOP;
    if (++walk->links > MAX_LINKS ||
        snprintf(joined, sizeof joined, "%.*s%s%s", (int)length, target, walk->rest ? "/" : "",
                 walk->rest ? walk->rest : "") >= (int)sizeof joined)
        return -1;
    walk->rest = memcpy(walk->buffer, joined, strlen(joined) + 1);
    return *target == '/' ? move_to(walk, open("/", O_PATH | O_CLOEXEC)) : 0;
}

/* Sets `user` at a link of that user's. */
static int step(struct walk *walk, const char *name, bool create, uid_t *user)
{
    struct stat folder = walk->facts, entry = { 0 };
    int next = openat(walk->at, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    bool is_shared = folder.st_mode & (S_IWGRP | S_IWOTH), exists = next >= 0 && !fstat(next, &entry);
    /* In a sticky folder of root's, only root can take root's entries away. */
    walk->changeable |=
        folder.st_uid || (is_shared && !(folder.st_mode & S_ISVTX && exists && !entry.st_uid));
    walk->folder_user = folder.st_uid ? folder.st_uid : walk->folder_user;
    if (!exists && errno == ENOENT && create && !walk->rest && walk->changeable && !walk->folder_user)
        next = openat(walk->at, name, O_RDONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (!S_ISLNK(entry.st_mode))
        return move_to(walk, next);
    *user = entry.st_uid;
    int result = *user ? 0 : follow_link(walk, next);
    close(next);
    return result;
}

/* The walk has ended at a file, or has `failed`. */
static int decide(struct walk *walk, bool failed, struct path_owner *owner)
{
    if (owner->user || !walk->changeable)
        return 0;
    if (!failed && (walk->facts.st_uid || walk->facts.st_nlink == 1 || S_ISDIR(walk->facts.st_mode))) {
        owner->user = walk->facts.st_uid;
        owner->file = owner->user ? -1 : fcntl(walk->at, F_DUPFD_CLOEXEC, 0);
        return owner->user || owner->file >= 0 ? 0 : -1;
    }
    /* It is missing, or may be a second name that someone gave to a file of root's. */
    owner->user = walk->folder_user;
    errno = failed ? errno : EMLINK;
    return owner->user ? 0 : -1;
}

int path_owner_find(const char *path, bool create, struct path_owner *owner)
{
    char folder[PATH_MAX] = "";
    struct walk walk = { .at = -1 };
    *owner = (struct path_owner){ .file = -1 };
    errno = ENAMETOOLONG;
    if (strlen(path) >= PATH_MAX || (*path != '/' && !getcwd(folder, sizeof folder)))
        return -1;
    snprintf(walk.buffer, sizeof walk.buffer, "%s/%s", folder, path);
    walk.rest = walk.buffer;
    int result = move_to(&walk, open("/", O_PATH | O_CLOEXEC));
    if (result)
        return -1;
    while (!result && walk.rest && !owner->user) {
        const char *name = strsep(&walk.rest, "/");
        result = *name ? step(&walk, name, create, &owner->user) : 0;
    }
    result = decide(&walk, result, owner);
    int cause = errno;
    close(walk.at);
    errno = cause;
    return result;
}
