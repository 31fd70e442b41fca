/* Judging whether a system call may write to a protected page, where the kernel would fail with
 * EFAULT instead of faulting. */
#ifndef LDB_TRACER_WRITERS_H
#define LDB_TRACER_WRITERS_H

#include "syscalls.h"
#include "threads.h"

bool syscall_may_touch(const struct thread *t, const struct syscall *call);

#endif
