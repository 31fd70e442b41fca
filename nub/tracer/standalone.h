/* The tracer as a command of its own, for a machine that has no ldb. */
#ifndef LDB_TRACER_STANDALONE_H
#define LDB_TRACER_STANDALONE_H

#include "linux.h"

int run_standalone(char **args);

#endif
