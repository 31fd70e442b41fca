/* Hit filters: a breakpoint's condition, skip count and traced values, dealt with in the nub. */
#ifndef LDB_FILTERS_H
#define LDB_FILTERS_H

#include "message.h"

enum { CODE_LIMIT = 1024, DETOUR_LIMIT = 32, VALUE_LIMIT = 16 };

struct code {
  size_t length;
  byte bytes[CODE_LIMIT];
};

struct hit_filter {
  word address, flags, thread, skips;
  word count; /* hits dealt with here; it only ever grows */
  /* A copy of the `moved` bytes under the trap, and a jump back. 0 if there is none. */
  word detour, moved;
  size_t detour_length;
  byte laid[DETOUR_LIMIT], covered[DETOUR_LIMIT];
  struct code test, values;
};

/* bytecode.c: gives how many values the code leaves, or -1 if it faults. */
int run_code(const struct code *code, struct block registers, word *values);

int set_filter(struct reader *in);
struct hit_filter *filter_at(word address);
/* Whether a thread may go on past a trap without the debugger. It may run in a signal handler. */
bool filter_lets_pass(struct hit_filter *filter, word thread, struct block registers);
/* Where a counter within a detour really is. `*is_before` says that it has yet to pass. */
word leave_detour(word pc, bool *is_before);
void remove_filter(word address);
void cover_detours(bool memory_is_gone);

bool has_passes(void);
/* Hits are sent in batches: when some time has gone by, or `at_once`. */
void send_passes(bool at_once);
void send_counts(void);
enum { PASSES_MS = 20 };

#endif
