/* Making sense of a thread's stop. */
#ifndef LDB_TRACER_STOPS_H
#define LDB_TRACER_STOPS_H

#include "threads.h"

void take_stop(struct thread *t, int status);
void ignore_job_stop(bool ignores);

#endif
