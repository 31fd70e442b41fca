/* Borrowing a stopped thread. */
#ifndef LDB_TRACER_BORROW_H
#define LDB_TRACER_BORROW_H

#include "threads.h"

struct thread *thread_to_borrow(void);
bool inject_syscall(struct thread *t, long number, word a, word b, word c, word d);
/* In any process. `place` is the address of a system call instruction there. */
bool inject_syscall_at(struct thread *t, word place, long number, const word arguments[4]);
void forget_syscall_site(void);
void back_out_of_syscall(struct thread *t);
bool reach_signal_stop(struct thread *t);
void finish_delivery(struct thread *t, int signal);
bool ignore_signal(struct thread *t, int signal);
bool interrupts_syscalls(struct thread *t, int signal);

#endif
