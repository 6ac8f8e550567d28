/* Follows a control file: decides when what it holds is a size, and warns when it is not. */
#pragma once

#include "runtime/capacity/control_file.h"
#include "runtime/capacity/path_watch.h"

struct control {
    struct path_watch watch;
    uint64_t next_read_ns;          /* without news; UINT64_MAX for never */
    struct control_content doubted; /* last read, and perhaps half written */
    uint64_t doubted_since_ns;
    bool in_doubt;
    struct error last_warning;
};

/* `path` is absolute, and stays the caller's. */
void control_open(struct control *control, const char *path);
void control_close(struct control *control);

/* True, with the size, if the file was read and holds one. To be called when watch.descriptor is readable,
 * and at next_read_ns. */
bool control_poll(struct control *control, uint64_t now_ns, uint64_t *pages);
