/* Waits that our stops interrupt. */
#ifndef LDB_TRACER_WAITS_H
#define LDB_TRACER_WAITS_H

#include "syscalls.h"
#include "threads.h"

void begin_wait(struct thread *t, const struct syscall *call);
void keep_wait_going(struct thread *t);
void abandon_wait(struct thread *t);
/* Gives the milliseconds until it is next needed, or -1. */
long cut_overdue_waits(void);

#endif
