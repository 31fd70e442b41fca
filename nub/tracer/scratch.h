/* Mappings of ours in the program. */
#ifndef LDB_TRACER_SCRATCH_H
#define LDB_TRACER_SCRATCH_H

#include "threads.h"

/* These give the address, or 0. The world is settled, and `t` may be borrowed. */
word map_code(struct thread *t, word address, word length);
/* The tracer has the same memory at `*ours`. `empty_text` is the address of a zero byte. */
word map_shared(struct thread *t, word hint, word length, word empty_text, void **ours);
/* Those that no thread can be borrowed to unmap are kept for the next time. */
void unmap_scratch(void);
/* For a new address space. */
void forget_scratch(void);

#endif
