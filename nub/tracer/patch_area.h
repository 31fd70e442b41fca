/* The memory that patches share with the tracer. src/arch/patch.ts has the same layout. */
#ifndef LDB_TRACER_PATCH_AREA_H
#define LDB_TRACER_PATCH_AREA_H

#include "patch.h"

enum { RECORD_VALUES = 14 };

#ifdef HAS_PATCHES
/* One pass of a tracepoint. Its patch is known by the address of its counter. */
struct record {
  word counter, ticks, values[RECORD_VALUES];
};

/* A thread's own part. The thread adds records to its ring at `head`, and the tracer takes them
 * from `tail`; both only grow. */
struct slot {
  struct saved_registers saved;
  _Alignas(128) word self;
  word thread, ring, ring_mask, head;
  _Alignas(64) word tail;
  _Alignas(64) word stack[96];
};

_Static_assert(offsetof(struct slot, head) == 160 && sizeof(struct slot) == 1024, "slot's layout");

bool area_is_open(void);
/* The world is settled. `empty_text` is the address of a zero byte in the program. */
bool open_area(struct thread *borrowed, word empty_text);
/* Takes back the threads' slots. Records that are left can still be gathered. */
void close_area(void);
/* For a stopped thread. False if there is none to spare. */
bool give_slot(struct thread *t);
/* For a new task, which has its parent's. */
void disown_slot(pid_t id);
const struct slot *slot_of(const struct thread *t);
bool is_ring_full(const struct thread *t);

/* Hands a filter's skips to its patch, and gives the address of the counter that has them. */
word lend_skips(struct patch *p);
/* Makes passes of what patches have counted and traced. True if some must wait for room. */
bool gather_passes(void);
#endif

#endif
