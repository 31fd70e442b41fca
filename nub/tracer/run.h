/* Carries out the debugger's order to run. */
#ifndef LDB_TRACER_RUN_H
#define LDB_TRACER_RUN_H

#include "../core/host.h"
#include "threads.h"

void advance(void);
void report(enum cause cause, struct thread *t);

#endif
