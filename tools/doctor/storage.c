/* Whether the store can be opened and written, and where it lies. */
#include <stdio.h>
#include <string.h>
#include <sys/statvfs.h>

#include "runtime/base/clock.h"
#include "runtime/base/size.h"
#include "runtime/store/folder.h"
#include "runtime/store/kinds.h"
#include "runtime/store/nbd_link.h"
#include "runtime/store/store.h"
#include "tools/doctor/findings.h"

#define SCARCE_BYTES ((uint64_t)1 << 30)
#define CONNECT_NS (5 * NS_PER_SECOND)

static int try_store(const char *kind, struct error *error)
{
    static _Alignas(PAGE_BYTES) char written[PAGE_BYTES] = "memtide", found[PAGE_BYTES];
    struct store *store = store_open(&(struct store_options){ kind, SIZE_UNLIMITED, false }, error);
    if (!store)
        return -1;
    int result = store_write(store, 0, written, 1, error) || store_read(store, 0, found, 1, error) ? -1 : 0;
    if (!result && memcmp(written, found, sizeof found) != 0)
        result =
            error_set(error, "'%s' gave back a page other than the one written; use another --store", kind);
    store_close(store);
    return result;
}

static void describe_folder(struct examination *examination, const char *folder)
{
    struct statvfs facts = { 0 };
    statvfs(folder, &facts);
    uint64_t free_bytes = facts.f_bavail * facts.f_frsize;
    bool in_memory = folder_is_in_memory(folder), is_good = !in_memory && free_bytes >= SCARCE_BYTES;
    struct finding *finding =
        finding_add(examination, is_good ? VERDICT_OK : VERDICT_NOTE, "'%s' is %s, with %s free", folder,
                    in_memory ? "in memory (tmpfs)" : "on a disk", size_format_bytes(free_bytes).text);
    if (!is_good)
        finding_add_fix(finding, "name a folder on a disk with room", "memtide run --store file:DIR ...");
}

/* A write would destroy what the export holds. */
static void examine_export(struct examination *examination, const char *uri)
{
    struct nbd_link link = { 0 };
    struct error error;
    if (nbd_link_load(&error) || nbd_link_connect(&link, uri, clock_now_ns() + CONNECT_NS, &error))
        finding_add(examination, VERDICT_FAIL, "cannot connect to '%s': %s", uri, error.text);
    else if (link.read_only)
        finding_add(examination, VERDICT_FAIL, "the export is read-only; serve it writable");
    else
        finding_add(examination, VERDICT_OK, "the export has %s; nothing was written to it",
                    size_format_bytes(link.export_bytes).text);
    nbd_link_leave(&link);
}

static void examine_others(struct examination *examination)
{
    static const char *const kinds[] = { "direct", "ram", "lz4", "zstd" };
    struct error error;
    size_t before = examination->count;
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (try_store(kinds[i], &error))
            finding_add(examination, VERDICT_NOTE, "%s", error.text);
    if (nbd_link_load(&error))
        finding_add(examination, VERDICT_NOTE, "nbd store: %s", error.text);
    if (examination->count == before)
        finding_add(examination, VERDICT_OK, "direct, ram, lz4 and zstd work too, and libnbd is there");
}

void examine_store(struct examination *examination)
{
    const char *kind = examination->store ? examination->store : "file", *argument;
    struct error error;
    const struct memtide_store *table = store_find(kind, &argument, &error);
    if (table == &store_nbd)
        examine_export(examination, kind);
    else if (!table || try_store(kind, &error))
        finding_add(examination, VERDICT_FAIL, "%s", error.text);
    else if (table == &store_file || table == &store_direct)
        describe_folder(examination, argument ? argument : folder_default());
    else
        finding_add(examination, VERDICT_OK, "%s keeps a page and gives it back", table->name);
    if (!examination->store)
        examine_others(examination);
}
