/* Calls whose memory lies behind a second pointer, or whose length takes some working out. */
#pragma once

#include "preload/arguments/load.h"

typedef void call_loader(struct loader *loader, const uint64_t *value);

call_loader nested_load_wait_mask, nested_load_mincore, nested_load_io_submit, nested_load_mq_notify,
    nested_load_kexec, nested_load_vmsplice, nested_load_perf_event, nested_load_sched_attr,
    nested_load_futex_waitv, nested_load_futex_requeue, nested_load_lsm_attributes, nested_load_xattr_value;

/* A struct sock_fprog, and its instructions. */
void nested_load_filter(struct loader *loader, uint64_t program);
