/* Moving a thread into a patch as it starts, and out of it as it stops. */
#ifndef LDB_TRACER_PATCH_MOVES_H
#define LDB_TRACER_PATCH_MOVES_H

#include "threads.h"

/* If the thread's next instruction is under a patch's jump, moves it to the copy of that and gives
 * true. At the jump itself, that is only for a thread that `has_passed` there. */
bool enter_patch(struct thread *t, bool has_passed);
/* Puts a thread that has just stopped back in the program's own code. True if it stopped with a
 * fault of the patch's making, which is then dealt with. */
bool leave_patch(struct thread *t, siginfo_t *info);
/* Whether a trap at this address is a byte of a patch's jump. Each one that is met is counted. */
bool meet_guard(word address);

#endif
