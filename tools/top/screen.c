#include "tools/top/screen.h"

#define NCURSES_NOMACROS
#include <curses.h>
#include <langinfo.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/library.h"
#include "runtime/base/size.h"
#include "tools/top/layout.h"

// clang-format off
#define CURSES_FUNCTIONS(X)                                                                                  \
    X(newterm) X(endwin) X(stdscr) X(cbreak) X(noecho) X(keypad) X(nodelay) X(curs_set) X(set_escdelay)      \
    X(start_color) X(use_default_colors) X(init_pair) X(getmaxx) X(getmaxy) X(wmove) X(wclrtoeol)            \
    X(waddstr) X(wchgat) X(wrefresh) X(clearok) X(wgetch)
// clang-format on
LIBRARY(curses, "libncursesw.so.6", "libncursesw6", CURSES_FUNCTIONS);

enum { ESCAPE = 27, REDRAW = 'L' - '@', DELETE = 127, ESCAPE_DELAY_MS = 50 };

static const char keys[] = "+ raise  - lower  * double  / halve  s set a size  m max  u undo all  q quit";

struct session {
    struct watch *watch;
    uint64_t first_capacity_pages;
    bool typing;
    char typed[32];
    struct error complaint; /* shown until the next key */
};

int screen_open(struct error *error)
{
    if (LIBRARY_LOAD(curses, error) != 0)
        return -1;
    setlocale(LC_CTYPE, "");
    const char *type = getenv("TERM");
    if (!type || strcmp(type, "dumb") == 0 || !curses.newterm(type, stdout, stdin))
        return error_set(error, "cannot draw on a terminal of type '%s'; set TERM", type ? type : "");
    curses.cbreak();
    curses.noecho();
    curses.keypad(*curses.stdscr, true);
    curses.nodelay(*curses.stdscr, true);
    curses.set_escdelay(ESCAPE_DELAY_MS);
    curses.curs_set(0);
    const char *no_colour = getenv("NO_COLOR");
    if (!(no_colour && *no_colour) && curses.start_color() == OK && curses.use_default_colors() == OK) {
        curses.init_pair(STYLE_MEMORY, COLOR_CYAN, -1);
        curses.init_pair(STYLE_FAULTS, COLOR_YELLOW, -1);
    }
    return 0;
}

static void put_line(unsigned row, enum layout_style style, const char *text)
{
    WINDOW *window = *curses.stdscr;
    curses.wmove(window, (int)row, 0);
    curses.wclrtoeol(window);
    curses.waddstr(window, text);
    attr_t attributes = style == STYLE_TITLE ? A_BOLD : style == STYLE_HEADING ? A_REVERSE : A_NORMAL;
    short colours = (short)(style == STYLE_MEMORY || style == STYLE_FAULTS ? style : 0);
    curses.wmove(window, (int)row, 0);
    curses.wchgat(window, -1, attributes, colours, NULL);
}

static void draw(const struct session *session)
{
    WINDOW *window = *curses.stdscr;
    struct layout layout = { .width = (unsigned)curses.getmaxx(window),
                             .height = (unsigned)curses.getmaxy(window),
                             .unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0,
                             .put_line = put_line };
    char prompt[128];
    snprintf(prompt, sizeof prompt, "capacity (as 64M or max; Esc cancels): %s_", session->typed);
    const char *complaint = session->complaint.text;
    layout_draw(&layout, session->watch, session->typing ? prompt : *complaint ? complaint : keys);
    curses.wrefresh(window);
}

static void resize(struct session *session, uint64_t pages)
{
    struct watch *watch = session->watch;
    if (status_set_capacity(watch->connection, pages, &session->complaint) == 0)
        watch->status.totals.capacity_pages = max_u64(pages, FLOOR_PAGES);
}

static void type_key(struct session *session, int key)
{
    size_t length = strlen(session->typed);
    uint64_t pages;
    if (key == ESCAPE || key == '\n' || key == KEY_ENTER) {
        if (key != ESCAPE && length > 0 && size_parse_pages(session->typed, &pages, &session->complaint) == 0)
            resize(session, pages);
        session->typing = false;
        memset(session->typed, 0, sizeof session->typed);
    } else if ((key == KEY_BACKSPACE || key == DELETE || key == '\b') && length > 0) {
        session->typed[length - 1] = '\0';
    } else if (key >= ' ' && key < DELETE && length + 1 < sizeof session->typed) {
        session->typed[length] = (char)key;
    }
}

static void command_key(struct session *session, int key)
{
    const struct status *status = &session->watch->status;
    if (key == '+' || key == '=' || key == KEY_UP)
        resize(session, watch_step_up(status));
    else if (key == '-' || key == KEY_DOWN)
        resize(session, watch_step_down(status));
    else if (key == '*' || key == KEY_PPAGE)
        resize(session, watch_double(status));
    else if (key == '/' || key == KEY_NPAGE)
        resize(session, watch_halve(status));
    else if (key == 'm')
        resize(session, SIZE_UNLIMITED);
    else if (key == 'u')
        resize(session, session->first_capacity_pages);
    else if (key == 's')
        session->typing = true;
    else if (key == REDRAW)
        curses.clearok(*curses.stdscr, true);
}

/* False once the user has left, or the terminal has gone. */
static bool take_keys(struct session *session)
{
    for (int key; (key = curses.wgetch(*curses.stdscr)) != ERR;) {
        session->complaint.text[0] = '\0';
        if (session->typing)
            type_key(session, key);
        else if (key == 'q')
            return false;
        else
            command_key(session, key);
    }
    return isatty(STDIN_FILENO);
}

enum watch_news screen_run(struct watch *watch)
{
    enum watch_news news = watch_next(watch, -1);
    struct session session = { .watch = watch, .first_capacity_pages = watch->status.totals.capacity_pages };
    while (news == WATCH_TICK || news == WATCH_INPUT) {
        if (!take_keys(&session)) {
            news = WATCH_FINISHED;
            break;
        }
        draw(&session);
        news = watch_next(watch, STDIN_FILENO);
    }
    curses.endwin();
    return news;
}
