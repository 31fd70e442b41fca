/* The system calls and forks that the debugger has asked to hear of. */
#ifndef LDB_TRACER_CATCHES_H
#define LDB_TRACER_CATCHES_H

#include "syscalls.h"

int set_catches(struct reader *in);
bool catches_syscalls(void);
bool catches_fork(bool is_vfork);
/* These leave the thread with a call to report, if the debugger wants it. */
void catch_entry(struct thread *t, const struct syscall *call);
void catch_return(struct thread *t, const struct syscall *call);
/* Whether a thread has been put back to just before a call that has been caught. */
bool is_before_caught_call(struct thread *t);

#endif
