/* Hit filters: a breakpoint's condition, skip count and traced values, dealt with in the nub. */
#ifndef LDB_FILTERS_H
#define LDB_FILTERS_H

#include "message.h"

enum { CODE_LIMIT = 1024, DETOUR_LIMIT = 32, VALUE_LIMIT = 144 };

struct code {
  size_t length;
  byte bytes[CODE_LIMIT];
};

struct hit_filter {
  word address, flags, thread, skips;
  word count; /* hits dealt with here; it only ever grows */
  /* The detour is where the `moved` bytes under the trap run out of line, followed by a jump back;
   * 0 if there is none. `laid` is its code, and `covered` what that replaced. */
  word detour, moved;
  size_t detour_length;
  byte laid[DETOUR_LIMIT], covered[DETOUR_LIMIT];
  struct code test, values;
  bool has_patch; /* the tracer has been sent the same filter as machine code */
};

/* Set by a host that has some hits dealt with by patches. */
extern struct filter_hooks {
  /* Adds passes for them, and gives whether more must wait for room. */
  bool (*gather)(void);
  /* The debugger is about to read or change this memory. */
  void (*before_access)(word address, word length);
} filter_hooks;

/* bytecode.c: gives how many values the code leaves, or -1 if it faults. */
int run_code(const struct code *code, struct block registers, word *values);

int set_filter(struct reader *in);
struct hit_filter *filter_at(word address);
/* Whether a thread may go on past a trap without the debugger. It may run in a signal handler. */
bool filter_lets_pass(struct hit_filter *filter, word thread, struct block registers);
/* Where a counter within a detour really is. `*is_before` says that it has yet to pass. */
word leave_detour(word pc, bool *is_before);
void remove_filter(word address);
/* Forgets every filter, and puts back the bytes that their detours replaced. */
void cover_detours(bool memory_is_gone);

/* A pass is a hit that a filter counted or traced, and that the debugger has yet to hear of. */
bool has_passes(void);
bool has_room_for_pass(void);
/* False if there is no room. Thread 0 marks hits that are only counted; a value with that is how
 * many of them were to be traced, and were dropped. */
bool add_pass(const struct hit_filter *filter, word thread, word time, const word *values,
              int count);
/* Hits are sent in batches: when some time has gone by, or `at_once`. */
void send_passes(bool at_once);
/* Tells a new debugger each filter's count. */
void send_counts(void);
enum { PASSES_MS = 20 };

#endif
