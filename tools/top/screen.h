/* `top` on a terminal. */
#pragma once

#include "tools/top/watch.h"

/* Takes over standard input and output. 0, or -1 with the reason why the terminal cannot be used. */
int screen_open(struct error *error);

/* Draws and takes keys until the end, and gives the terminal back. WATCH_ENDED or WATCH_FINISHED. */
enum watch_news screen_run(struct watch *watch);
