/* Waiting for threads to stop, end or exec, and stopping them all together. */
#ifndef LDB_TRACER_COLLECT_H
#define LDB_TRACER_COLLECT_H

#include "linux.h"

void collect_waiting(void);
bool collect_next(void);
void stop_world(void);
/* Stops every thread where its registers can be changed. */
void settle_world(void);
bool world_is_settled(void);
bool await_newborn(pid_t id);

#endif
