/* Setting one thread going, in whichever way its state and the debugger's order call for. */
#ifndef LDB_TRACER_MOVES_H
#define LDB_TRACER_MOVES_H

#include "threads.h"

void resume_thread(struct thread *t, int request, int signal);
void interrupt_thread(struct thread *t);
bool must_pass(struct thread *t);
bool steps_a_sequence(struct thread *t);
bool has_detour(struct thread *t);
bool is_listener(const struct thread *t);
void start_thread(struct thread *t, bool is_exclusive);
void leave_syscall_stop(struct thread *t);

#endif
