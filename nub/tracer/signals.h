/* The program's signals, from when a thread takes one from the kernel until it is delivered. */
#ifndef LDB_TRACER_SIGNALS_H
#define LDB_TRACER_SIGNALS_H

#include "threads.h"

bool is_fault(const siginfo_t *info);
void send_to(const struct thread *t, int signal);
bool has_signal(const struct thread *t);
bool has_signal_to_act_on(struct thread *t);
/* The signal is to be delivered when the thread next runs. */
void owe_signal(struct thread *t, const siginfo_t *info, enum signal_origin origin);
/* Makes the signal that has arrived due, and says whether the debugger must hear of it first. */
bool accept_signal(struct thread *t);
void drop_if_discarded(struct thread *t);
/* Readies the signal that is due, and gives the number to resume the thread with. */
int prepare_delivery(struct thread *t);

#endif
