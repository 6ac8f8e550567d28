#include "runtime/capacity/control.h"

#include <string.h>

#include "runtime/common/units.h"

#define POLL_NS (100 * NS_PER_MS)

/* Time for the news of a write to arrive, where the kernel will not say whether a writer is there. */
#define SETTLE_NS (20 * NS_PER_MS)

/* How long a writer may pause before it is thought to have finished, or is told that it has not. */
#define PATIENCE_NS (2 * NS_PER_SECOND)

void control_open(struct control *control, const char *path)
{
    path_watch_open(&control->watch, path);
    control->next_read_ns = 0;
    control->in_doubt = false;
    control->last_warning.text[0] = '\0';
}

void control_close(struct control *control)
{
    path_watch_close(&control->watch);
}

static void warn_once(struct control *control, const struct error *warning)
{
    if (strcmp(warning->text, control->last_warning.text) != 0)
        warn_user("%s; the last capacity stands", warning->text);
    control->last_warning = *warning;
}

/* For how long the content must stay the same before it counts. A few digits, closed and without a line
 * end, are more likely the first of two appends than a wish for the floor. */
static uint64_t trial_ns(const struct control *control, const struct control_content *content)
{
    if (content->ending == CONTROL_FINISHED)
        return 0;
    if (content->ending == CONTROL_STILL_OPEN)
        return UINT64_MAX;
    if (content->state == CONTROL_SIZE && content->pages < FLOOR_PAGES)
        return PATIENCE_NS;
    if (content->ending == CONTROL_CLOSED)
        return 0;
    return control->watch.mid_write || control->watch.is_blind ? PATIENCE_NS : SETTLE_NS;
}

static bool is_settled(struct control *control, const struct control_content *content, bool news,
                       uint64_t now_ns)
{
    if (news || !control->in_doubt || strcmp(content->text, control->doubted.text) != 0)
        control->doubted_since_ns = now_ns;
    uint64_t waited_ns = now_ns - control->doubted_since_ns, needed_ns = trial_ns(control, content);
    control->doubted = *content;
    control->in_doubt = needed_ns > 0;
    if (waited_ns >= needed_ns)
        return true;
    if (waited_ns < PATIENCE_NS) {
        /* A close is told a moment before it has happened, so look again soon, then ever more rarely. */
        uint64_t next_ns = min_u64(2 * waited_ns + NS_PER_MS, min_u64(needed_ns, PATIENCE_NS));
        control->next_read_ns = min_u64(control->next_read_ns, control->doubted_since_ns + next_ns);
    } else {
        struct error warning;
        error_format(&warning,
                     "the control file %s holds '%s' and is still being written; end the line or close it",
                     control->watch.path, content->text);
        warn_once(control, content->state == CONTROL_NONSENSE ? &content->problem : &warning);
    }
    return false;
}

bool control_poll(struct control *control, uint64_t now_ns, uint64_t *pages)
{
    bool news = path_watch_changed(&control->watch);
    if (!news && now_ns < control->next_read_ns)
        return false;
    struct control_content content;
    control->next_read_ns = control->watch.is_blind ? now_ns + POLL_NS : UINT64_MAX;
    control_file_read(control->watch.path, &content);
    if (!is_settled(control, &content, news, now_ns))
        return false;
    if (content.state == CONTROL_NONSENSE)
        warn_once(control, &content.problem);
    if (content.state != CONTROL_SIZE)
        return false;
    control->last_warning.text[0] = '\0';
    *pages = content.pages;
    return true;
}
