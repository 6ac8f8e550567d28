#include "runtime/capacity/control_file.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "runtime/base/text.h"

enum { MAX_FILE_BYTES = 1 << 16 };

/* The file's bytes, decoded, with a zero after them; NULL if there are too many, or if reading fails. */
static char *read_text(int descriptor, size_t *length)
{
    char *raw = must_allocate(MAX_FILE_BYTES + 1, 1), *text = NULL, *block;
    ssize_t count = pread(descriptor, raw, MAX_FILE_BYTES + 1, 0);
    if (count >= 0 && count <= MAX_FILE_BYTES) {
        struct error ignored;
        struct text_reader *reader = text_open_memory(raw, (size_t)count, "");
        text = must_allocate(2 * (size_t)count + 4, 1);
        for (*length = 0; (count = text_next_block(reader, &block, &ignored)) > 0; *length += (size_t)count)
            memcpy(text + *length, block, (size_t)count);
        text_close(reader);
    }
    free(raw);
    return text;
}

/* Gathers what is not a comment. True if that stops short of a line end. */
static bool gather(char *text, struct control_content *content, unsigned *lines)
{
    bool is_cut = false;
    for (size_t used = 0; text;) {
        char *line = strsep(&text, "\n");
        bool has_end = text || strchr(line, '#');
        line = text_strip_comment(line);
        if (!*line || content->is_foreign)
            continue;
        used += (size_t)snprintf(content->text + used, sizeof content->text - used, "%s%s", used ? " " : "",
                                 line);
        content->is_foreign = used >= sizeof content->text;
        is_cut = !has_end;
        ++*lines;
    }
    return is_cut;
}

static void interpret(int descriptor, const char *path, struct control_content *content)
{
    size_t length = 0;
    unsigned lines = 0;
    char *text = read_text(descriptor, &length);
    *content = (struct control_content){ .state = CONTROL_NONSENSE };
    if (!text || strlen(text) < length) {
        content->is_foreign = !text || length >= sizeof content->text;
        content->ending = CONTROL_UNSURE;
        error_format(&content->problem, "the control file %s %s; it must hold one size, like 64M", path,
                     text ? "holds binary data" : "cannot be read, or is over 64 KiB long");
        free(text);
        return;
    }
    bool is_cut = gather(text, content, &lines);
    free(text);
    /* A size begins with a digit; lines of words are a script or a note. */
    content->is_foreign |=
        lines > 1 && !isdigit((unsigned char)*content->text) && strncasecmp(content->text, "max", 3) != 0;
    if (!lines) {
        content->state = CONTROL_EMPTY;
        error_format(&content->problem, "the control file %s holds no size", path);
    } else if (lines > 1) {
        error_format(&content->problem,
                     "the control file %s holds '%s' on %u lines; it must hold one size, like 64M", path,
                     content->text, lines);
    } else if (size_parse_pages(content->text, &content->pages, &content->problem) < 0) {
        error_format(&content->problem, "the control file %s: %s", path, content->problem.text);
    } else {
        content->state = CONTROL_SIZE;
        is_cut = is_cut && isdigit((unsigned char)content->text[strlen(content->text) - 1]);
    }
    content->ending = is_cut ? CONTROL_UNSURE : CONTROL_FINISHED;
}

/* A read lease is refused while anyone has the file open for writing, and holds new writers back until the
 * descriptor is closed. Their arrival sends a signal: SIGURG, unlike SIGIO, is ignored by default. */
static void ask_about_writers(int descriptor, const char *path, struct control_content *content)
{
    if (fcntl(descriptor, F_SETSIG, SIGURG) < 0)
        return;
    if (fcntl(descriptor, F_SETLEASE, F_RDLCK) == 0) {
        interpret(descriptor, path, content);
        if (content->ending == CONTROL_UNSURE)
            content->ending = CONTROL_CLOSED;
    } else if (errno == EAGAIN) {
        content->ending = CONTROL_STILL_OPEN;
    }
}

void control_file_read(const char *path, struct control_content *content)
{
    struct stat file;
    *content = (struct control_content){ .state = CONTROL_UNREADABLE };
    /* Opening a device or a FIFO has effects of its own. */
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode)) {
        content->is_foreign = true;
        error_format(&content->problem, "the control file %s is %s; name a plain file", path,
                     S_ISDIR(file.st_mode) ? "a directory" : "a device, pipe or socket");
        return;
    }
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (descriptor < 0) {
        if (errno == ENOENT)
            content->state = CONTROL_MISSING;
        error_format(&content->problem, "cannot read the control file %s: %s; check its path and permissions",
                     path, strerror(errno));
        return;
    }
    interpret(descriptor, path, content);
    if (content->ending == CONTROL_UNSURE)
        ask_about_writers(descriptor, path, content);
    close(descriptor);
}

static int cannot_write(const char *path, struct error *error)
{
    return error_set(error,
                     "cannot write the control file %s: %s; name a file in a directory that you can write to",
                     path, strerror(errno));
}

int control_file_check_writable(const char *path, struct error *error)
{
    struct control_content content;
    char copy[PATH_MAX];
    control_file_read(path, &content);
    if (content.state == CONTROL_UNREADABLE)
        return error_set(error, "%s", content.problem.text);
    if (content.is_foreign)
        return error_set(
            error, "%s does not look like a control file, and would be overwritten; name another file", path);
    snprintf(copy, sizeof copy, "%s", path);
    if (eaccess(content.state == CONTROL_MISSING ? dirname(copy) : path, W_OK) < 0)
        return cannot_write(path, error);
    return 0;
}

static char *with_old_comments(const char *path, const char *size)
{
    size_t length = 0;
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    char *old = descriptor < 0 ? NULL : read_text(descriptor, &length);
    char *text = must_allocate(length + strlen(size) + 3, 1), *end = text;
    for (char *rest = old; rest;) {
        const char *line = text_trim(strsep(&rest, "\n"));
        if (*line == '#')
            end += sprintf(end, "%s\n", line);
    }
    sprintf(end, "%s\n", size);
    if (descriptor >= 0)
        close(descriptor);
    free(old);
    return text;
}

static bool write_and_close(int descriptor, const char *text)
{
    bool written = write(descriptor, text, strlen(text)) == (ssize_t)strlen(text);
    return close(descriptor) == 0 && written;
}

/* False where a new file could not stand in for the old: other links to it, another's file, a bind mount, or
 * a path that names the open file itself. */
static bool replace(const char *path, const char *text)
{
    char target[PATH_MAX], draft[PATH_MAX + sizeof ".XXXXXX"];
    struct stat old;
    if (!strncmp(path, CONTROL_OPEN_FILE, strlen(CONTROL_OPEN_FILE)) || !realpath(path, target) ||
        stat(target, &old) < 0 || old.st_nlink != 1)
        return false;
    snprintf(draft, sizeof draft, "%s.XXXXXX", target);
    int descriptor = mkostemp(draft, O_CLOEXEC);
    if (descriptor < 0)
        return false;
    bool alike =
        fchown(descriptor, old.st_uid, old.st_gid) == 0 && fchmod(descriptor, old.st_mode & 0777) == 0;
    if (write_and_close(descriptor, text) && alike && rename(draft, target) == 0)
        return true;
    unlink(draft);
    return false;
}

static bool overwrite(const char *path, const char *text)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY | O_CLOEXEC, 0666);
    return descriptor >= 0 && write_and_close(descriptor, text);
}

/* A rename would leave a controller that keeps the file open writing to one that nobody reads. */
static bool has_writer(const char *path)
{
    struct control_content content = { .ending = CONTROL_UNSURE };
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor >= 0) {
        ask_about_writers(descriptor, path, &content);
        close(descriptor);
    }
    return content.ending == CONTROL_STILL_OPEN;
}

int control_file_write(const char *path, const char *size, struct error *error)
{
    if (control_file_check_writable(path, error) < 0)
        return -1;
    char *text = with_old_comments(path, size);
    int result =
        (!has_writer(path) && replace(path, text)) || overwrite(path, text) ? 0 : cannot_write(path, error);
    free(text);
    return result;
}
