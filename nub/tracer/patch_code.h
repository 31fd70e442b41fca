/* Putting one patch into the program's memory, and taking it out. */
#ifndef LDB_TRACER_PATCH_CODE_H
#define LDB_TRACER_PATCH_CODE_H

#include "patch.h"

/* The world is settled, and `borrowed` is not confined. */
enum patch_problem lay_patch(struct patch *p, struct thread *borrowed);
/* Puts the trap back in place of the jump, in the program's memory or in a child's copy of it. */
void remove_jump(const struct patch *p, int memory);

#endif
