/* The one table of the options of `run`: field, name, letter, variable, argument (NULL for a switch), help.
 */
#pragma once

/* clang-format off */
#define RUN_OPTIONS(X) \
    X(capacity, "capacity", 'm', "MEMTIDE_CAPACITY", "SIZE", "bound on resident paged memory, for the whole tree (max)") \
    X(control, "control", 'c', "MEMTIDE_CONTROL", "FILE", "the capacity follows this file") \
    X(schedule, "schedule", 0, "MEMTIDE_SCHEDULE", "SPEC", "a pattern such as square:16M,64M,2s, or a file of changes") \
    X(rent, "rent", 0, "MEMTIDE_RENT", "SPEC", "choose the capacity from the price of a fault and that of memory") \
    X(target_stall, "target-stall", 0, "MEMTIDE_TARGET_STALL", "PERCENT", "seek the least capacity that stalls less than this") \
    X(per_process, "per-process", 0, "MEMTIDE_PER_PROCESS", NULL, "give each process the whole capacity") \
    X(policy, "policy", 'p', "MEMTIDE_POLICY", "NAME", "a built-in policy, or the path of a plug-in (lru)") \
    X(policy_option, "policy-option", 0, "MEMTIDE_POLICY_OPTION", "KEY=VALUE", "set an option of the plug-in; may be repeated") \
    X(window, "window", 0, "MEMTIDE_WINDOW", "SIZE", "how much stays mapped, and so unobserved; a percentage; or auto (auto)") \
    X(seed, "seed", 0, "MEMTIDE_SEED", "N", "for randomised policies and patterns (1)") \
    X(readahead, "readahead", 0, "MEMTIDE_READAHEAD", NULL, "load pages before they are touched") \
    X(store, "store", 0, "MEMTIDE_STORE", "KIND", "file[:DIR], direct[:DIR], ram, lz4, zstd, an NBD URI or a plug-in (file)") \
    X(store_limit, "store-limit", 0, "MEMTIDE_STORE_LIMIT", "SIZE", "the most that the store may hold (max)") \
    X(store_overwrite, "store-overwrite", 0, "MEMTIDE_STORE_OVERWRITE", NULL, "agree that the NBD export's contents are lost") \
    X(fault_delay, "fault-delay", 0, "MEMTIDE_FAULT_DELAY", "TIME", "add this to each refault, as a slower device would") \
    X(log, "log", 'o', "MEMTIDE_LOG", "FILE", "write one log for the whole tree") \
    X(trace, "trace", 0, "MEMTIDE_TRACE", "FILE", "write a log that is fine enough to predict other runs") \
    X(stacks, "stacks", 0, "MEMTIDE_STACKS", NULL, "log the call stack of faults") \
    X(stack_period, "stack-period", 0, "MEMTIDE_STACK_PERIOD", "N", "log the stack of one fault in N (1)") \
    X(allocations, "allocations", 0, "MEMTIDE_ALLOCATIONS", NULL, "log which call allocated the data of each fault; implies --stacks") \
    X(stats, "stats", 0, "MEMTIDE_STATS", "FILE", "write the totals as JSON, at exit") \
    X(quiet, "quiet", 'q', "MEMTIDE_QUIET", NULL, "no summary on standard error") \
    X(user, "user", 0, "MEMTIDE_USER", "NAME", "as root: run the program as this user") \
    X(unprivileged, "unprivileged", 0, "MEMTIDE_UNPRIVILEGED", NULL, "page as a user with no permission would, even with one") \
    X(ignore_mlock, "ignore-mlock", 0, "MEMTIDE_IGNORE_MLOCK", NULL, "page locked memory too") \
    X(evict, "evict", 0, "MEMTIDE_EVICT", "PATH", "take pages by 'move' (Linux 6.8) or 'copy' (auto)") \
    X(inject, "inject", 0, "MEMTIDE_INJECT", "POINT[:N]", "for tests: fail at this point, from the Nth time on")
/* clang-format on */
