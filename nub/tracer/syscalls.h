/* The program's system calls. */
#ifndef LDB_TRACER_SYSCALLS_H
#define LDB_TRACER_SYSCALLS_H

#include "threads.h"

struct syscall {
  long number;
  word arguments[6];
  long result;
};
/* The system call that a thread is entering or leaving, on a machine where they are observed. */
bool read_syscall(struct thread *t, struct syscall *call);
void set_syscall_result(struct thread *t, long result);
bool is_restarting(struct thread *t);
bool at_syscall(struct thread *t);
bool swaps_mask(const struct syscall *call);
bool is_observed(const struct thread *t);
void spend_allowance(void);
void renew_allowance(void);
void take_entry(struct thread *t);
/* Whether the call is over, and will not be restarted. */
bool take_exit(struct thread *t);

#endif
