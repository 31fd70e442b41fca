/* Taking hold of a running process, and letting go of any program. */
#ifndef LDB_TRACER_ATTACH_H
#define LDB_TRACER_ATTACH_H

#include "threads.h"

int attach(pid_t id, const char *sessions);
int attach_as_asked(struct reader *in);
/* Lets go of a thread that is no longer in the table. */
void detach_thread(struct thread *t);
/* Takes a thread out of the table, and lets go of it. */
void release_thread(struct thread *t);
void detach_program(void);

#endif
