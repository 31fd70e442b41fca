/* While an attached process is stopped and its debugger is idle, its traps are out of memory. */
#ifndef LDB_TRACER_IDLE_H
#define LDB_TRACER_IDLE_H

#include "linux.h"

void end_idleness(void);
/* Gives the milliseconds until it is next needed, or -1. */
long lift_traps_if_idle(void);

#endif
