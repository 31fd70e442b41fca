/* What a patch is: a hit filter as machine code in the program, reached by a jump in place of its
 * trap. docs/tracer.md has the rules. */
#ifndef LDB_TRACER_PATCH_H
#define LDB_TRACER_PATCH_H

#include "../core/filters.h"
#include "threads.h"

enum { PATCH_LIMIT = 256, PATCH_CODE_LIMIT = 1 << 14, ORIGINAL_LIMIT = 32, PLACE_LIMIT = 16 };

/* Offsets in a patch's code, which say how far a thread has got. One that is 0 is unused. */
struct marks {
  word first_saved, general_saved, floats_saved; /* from each on, those registers are in the slot */
  word skip_tried; /* the instruction after that which takes a skip, if any is left */
  word gave_up;    /* the instruction after the trap by which it leaves a hit to the tracer */
  word ring_full;  /* the same, for the trap by which it asks for room to trace */
  word passed;     /* from here on the hit has been dealt with */
};

/* After the filter come copies of the instructions that the jump covers. A thread that is at
 * `offset` is really at `address`, once `pushed` bytes have been taken off its stack. */
struct place {
  word offset, address, pushed;
};

struct patch {
  /* As the debugger has sent it. */
  word address, flags, value_count;
  word jump_length; /* its last four bytes are a distance, and the rest are given */
  word guards;      /* bit n says that byte n of the jump must be a trap */
  size_t original_length, code_length, place_count, fixup_count;
  byte jump[ORIGINAL_LIMIT], original[ORIGINAL_LIMIT];
  byte code[PATCH_CODE_LIMIT]; /* made as if to lie at `address`; its last word is for us to fill */
  word fixups[PLACE_LIMIT];    /* the offsets of its distances to the program's code and data */
  struct marks marks;
  struct place places[PLACE_LIMIT];

  struct hit_filter *filter;
  enum patch_problem problem; /* why it cannot be laid */
  word code_address;          /* 0 unless it is laid */
  word heat;                  /* passes of its trap since patches were last withdrawn */
  word strays;                /* how often in a row a thread has jumped to one of its guards */
  word times_laid;
  word lent;            /* skips that its counter in the shared area had, when we last looked */
  word untold, dropped; /* hits that the debugger has yet to hear of, and traces lost among them */
};

extern struct patch patches[PATCH_LIMIT];
extern size_t patch_count;

#define EACH_PATCH(p) for (struct patch *p = patches; p < patches + patch_count; p++)

#endif
