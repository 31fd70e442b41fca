/* Answering the debugger's requests. */
#ifndef LDB_SERVE_H
#define LDB_SERVE_H

#include "message.h"

struct policy {
  word quiet, discarded; /* sets of signals */
  bool follow_child;
  word stopping; /* the signals at which the user sees a stop */
  bool avoids_debug_registers;
  bool keeps_children; /* each gets a nub of its own */
  word family;         /* the same for all programs that one debugger holds together */
};

/* A program's place among others, which the greeting tells. */
struct kinship {
  word role;       /* IS_LAUNCHER, IS_RANK, IS_CHILD or 0 */
  long rank, size; /* -1 and 0 if unknown */
  long root;       /* of a child: the id of the session whose nub has its terminal */
};

extern struct policy policy;
extern struct kinship kinship;

static inline word signal_bit(int signal) { return (word)1 << (signal - 1); }

/* Serves one request, given without its length, and gives the whole frame of the reply. */
struct block serve(struct block request);
/* Answers a connection's first request, and says whether it now owns the program. */
struct block greet(struct block request, bool needs_token, bool *is_owner);
void forget_notes(void);

/* Names the step at which the request in hand failed, and passes its errno through. */
int failure(int error, const char *step);

#endif
