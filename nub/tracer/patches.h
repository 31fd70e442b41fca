/* When patches are laid, and when they are withdrawn. */
#ifndef LDB_TRACER_PATCHES_H
#define LDB_TRACER_PATCHES_H

#include "threads.h"

/* Lays or withdraws patches as the program's state now calls for. True if it has done anything, in
 * which case threads may have come, gone or stopped. */
bool tend_patches(void);
/* Leaves the program with its traps, and nothing of any patch. It may stop every thread. */
void withdraw_patches(void);
/* For a new address space. */
void forget_patches(bool with_filters);
bool is_patched(word address);
/* A filter has let a thread pass its trap. */
void warm_patch(word address);
/* A thread has given up in a patch. True if that was for room, and there is room now. */
bool make_room_for_trace(const struct thread *t);
/* Whether the debugger may have passes to hear of, though no thread stops. */
bool patches_make_passes(void);
/* For a new thread or process, and for a copy of the program's memory. */
void unpatch_task(pid_t id);
void unpatch_memory(int memory);
/* The requests PATCH and PATCHES. */
int serve_patches(enum request kind, struct reader *in);

#endif
