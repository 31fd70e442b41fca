/* The tracer in place of one rank of a parallel job. */
#ifndef LDB_TRACER_RANK_H
#define LDB_TRACER_RANK_H

#include "linux.h"

/* `args` are FAMILY, OUTPUT and ADDRESS, and then the program's path and its arguments. */
int run_rank(char **args);
/* Calls the debugger again if there is none. Gives the milliseconds until it is next due, or -1. */
long tend_call(void);

#endif
