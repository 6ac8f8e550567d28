/* Limits of the container or shell that a run would meet. */
#include <inttypes.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "runtime/base/size.h"
#include "tools/doctor/findings.h"

/* cgroup v1 writes "no limit" as a huge number. */
#define NO_LIMIT_FROM ((uint64_t)1 << 62)

enum { FEW_TASKS = 256 };

static uint64_t read_limit(const char *path)
{
    char text[32] = "", *end;
    FILE *file = fopen(path, "re");
    if (!file)
        return SIZE_UNLIMITED;
    bool was_read = fgets(text, sizeof text, file);
    fclose(file);
    uint64_t limit = strtoull(text, &end, 10);
    return was_read && end != text && limit < NO_LIMIT_FROM ? limit : SIZE_UNLIMITED;
}

/* The tightest from this group up. A container sees its own group as the top. */
static uint64_t tightest_above(const char *hierarchy, char *group, const char *name)
{
    uint64_t limit = SIZE_UNLIMITED;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        char path[PATH_MAX];
        *end = 0;
        snprintf(path, sizeof path, "/sys/fs/cgroup/%s%s/%s", hierarchy, group, name);
        limit = min_u64(limit, read_limit(path));
    }
    return limit;
}

/* Lines are "ID:CONTROLLER:GROUP", with no controller for cgroup v2. */
static uint64_t cgroup_limit(const char *controller, const char *v1_name, const char *v2_name)
{
    uint64_t limit = SIZE_UNLIMITED;
    FILE *list = fopen("/proc/self/cgroup", "re");
    if (!list)
        return limit;
    for (char line[PATH_MAX]; fgets(line, sizeof line, list);) {
        char *rest = line;
        strsep(&rest, ":");
        const char *hierarchy = strsep(&rest, ":");
        char *group = strsep(&rest, "\n");
        if (group && (!*hierarchy || !strcmp(hierarchy, controller)))
            limit = min_u64(limit, tightest_above(hierarchy, group, *hierarchy ? v1_name : v2_name));
    }
    fclose(list);
    return limit;
}

static void examine_cgroup(struct examination *examination)
{
    uint64_t bytes = cgroup_limit("memory", "memory.limit_in_bytes", "memory.max");
    if (bytes != SIZE_UNLIMITED)
        finding_add(
            examination, VERDICT_NOTE,
            "a cgroup allows %s of memory; the capacity and a ram, lz4 or zstd store must fit in that "
            "(docker run --memory)",
            size_format_bytes(bytes).text);
    uint64_t tasks = cgroup_limit("pids", "pids.max", "pids.max");
    if (tasks < FEW_TASKS)
        finding_add_fix(
            finding_add(examination, VERDICT_NOTE,
                        "a cgroup allows %" PRIu64 " tasks, and each paged process needs one more", tasks),
            "raise the limit", "docker run --pids-limit 4096 ...");
}

static uint64_t soft_limit(int resource)
{
    struct rlimit limit;
    return getrlimit((unsigned)resource, &limit) ? SIZE_UNLIMITED : limit.rlim_cur;
}

static void examine_shell(struct examination *examination)
{
    static const struct {
        int resource;
        char letter;
        const char *effect;
    } sizes[] = {
        { RLIMIT_AS, 'v', "of address space, which paging does not stretch" },
        { RLIMIT_DATA, 'd', "of data, evicted pages included" },
        { RLIMIT_FSIZE, 'f', "in a file, so a log, or a file, direct or ram store, holds no more" },
    };
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        if (soft_limit(sizes[i].resource) != RLIM_INFINITY)
            finding_add_fix(finding_add(examination, VERDICT_NOTE, "ulimit allows %s %s",
                                        size_format_bytes(soft_limit(sizes[i].resource)).text,
                                        sizes[i].effect),
                            "lift the limit", "ulimit -%c unlimited", sizes[i].letter);
}

void examine_limits(struct examination *examination)
{
    size_t before = examination->count;
    examine_cgroup(examination);
    examine_shell(examination);
    if (read_limit("/proc/sys/vm/overcommit_memory") == 2)
        finding_add(examination, VERDICT_NOTE,
                    "vm.overcommit_memory is 2, so evicted pages still count against the commit limit");
    if (examination->count == before)
        finding_add(examination, VERDICT_OK, "no cgroup or ulimit stands in the way");
}
