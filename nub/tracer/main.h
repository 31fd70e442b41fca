/* The tracer's life. */
#ifndef LDB_TRACER_MAIN_H
#define LDB_TRACER_MAIN_H

#include "linux.h"

void serve_debuggers(void);

#endif
