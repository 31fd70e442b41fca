/* The program's pseudo-terminal, and its recent output for a debugger that comes later. */
#ifndef LDB_TRACER_TERMINAL_H
#define LDB_TRACER_TERMINAL_H

#include "linux.h"

int open_terminal(int rows, int columns, bool is_controlling);
void resize_terminal(int rows, int columns);
void type_input(struct block bytes);
struct pollfd terminal_interest(void);
void tend_terminal(void);
void replay_output(void);
bool terminal_has_users(void);
/* With `passes_on`, what they write goes to our own standard output. */
void outlive_terminal_users(bool passes_on);

#endif
