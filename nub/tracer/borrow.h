/* Borrowing a stopped thread. */
#ifndef LDB_TRACER_BORROW_H
#define LDB_TRACER_BORROW_H

#include "threads.h"

struct thread *thread_to_borrow(void);
bool inject_syscall(struct thread *t, long number, word a, word b, word c, word d);
/* Gives the call's result, or a negated errno. */
long borrowed_call(struct thread *t, long number, const word arguments[6]);
/* In any process. `place` is the address of a system call instruction there. */
bool inject_syscall_at(struct thread *t, word place, long number, const word arguments[4]);
void forget_syscall_site(void);
void back_out_of_syscall(struct thread *t);
bool reach_signal_stop(struct thread *t);
void finish_delivery(struct thread *t, int signal);

struct kernel_action {
  unsigned long handler, flags, restorer, mask;
};

/* Sets or gets a signal's action. */
bool exchange_action(struct thread *t, int signal, struct kernel_action *action, bool sets);
bool ignore_signal(struct thread *t, int signal);
bool interrupts_syscalls(struct thread *t, int signal);

#endif
