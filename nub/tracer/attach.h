/* Taking hold of a running process, and letting go of any program. */
#ifndef LDB_TRACER_ATTACH_H
#define LDB_TRACER_ATTACH_H

#include "threads.h"

int attach(pid_t id, const char *sessions);
int attach_as_asked(struct reader *in);
void detach_thread(struct thread *t);
void detach_program(void);

#endif
