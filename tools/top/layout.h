/* The text of `top`'s screen, apart from any terminal. */
#pragma once

#include "tools/top/watch.h"

enum layout_style { STYLE_PLAIN, STYLE_TITLE, STYLE_HEADING, STYLE_MEMORY, STYLE_FAULTS };

struct layout {
    unsigned width;
    unsigned height;
    bool unicode;
    /* Called for each line from the top. The text is fit for a terminal, and no wider than `width`. */
    void (*put_line)(unsigned row, enum layout_style style, const char *text);
};

void layout_draw(const struct layout *layout, const struct watch *watch, const char *footer);
