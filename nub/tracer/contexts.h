/* The contexts of threads in which the debugger has made a call. */
#ifndef LDB_TRACER_CONTEXTS_H
#define LDB_TRACER_CONTEXTS_H

#include "threads.h"

void note_delivery_in_call(struct thread *t);
void forget_contexts(void);
void unwind_contexts(void);

#endif
