#include "runtime/base/window_option.h"

#include <string.h>
#include <strings.h>

#include "runtime/base/size.h"

int window_option_parse(const char *text, struct window_option *window, struct error *error)
{
    *window = (struct window_option){ .mode = WINDOW_FIXED };
    if (!text || !strcasecmp(text, "auto")) {
        *window = (struct window_option){ WINDOW_AUTO, .millionths = AUTO_WINDOW_MILLIONTHS };
        return 0;
    }
    if (strchr(text, '%'))
        return percent_parse(text, &window->millionths, error);
    if (size_parse_pages(text, &window->pages, error))
        return -1;
    if (!window->pages)
        return error_set(error, "'%s' is less than a page; write auto, a size such as 8M, or 75%%", text);
    return 0;
}
