/* While watched pages are open, writes are found by comparing after each step. */
#ifndef LDB_TRACER_ROUND_ROBIN_H
#define LDB_TRACER_ROUND_ROBIN_H

#include "threads.h"

void start_round_robin(bool is_ready(struct thread *), void start(struct thread *));
bool is_another_stepping(const struct thread *t);

#endif
