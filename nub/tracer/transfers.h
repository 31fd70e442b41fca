/* Blocking transfers that our stops cut short. */
#ifndef LDB_TRACER_TRANSFERS_H
#define LDB_TRACER_TRANSFERS_H

#include "syscalls.h"
#include "threads.h"

void note_short_transfer(struct thread *t, const struct syscall *call);
void start_remainder(struct thread *t);
void end_remainder(struct thread *t);

#endif
