/* What the debugger has ordered, and the last thing that came of it. Both outlive the debugger. */
#ifndef LDB_EVENTS_H
#define LDB_EVENTS_H

#include "message.h"
#include "protocol.h"

/* The fields of RESUME. */
struct motion {
  word thread, flags, low, high, limit;
};

struct stop {
  enum cause cause;
  word thread;
  int signal, code;
  word address;
  bool changed; /* whether a watched byte has changed */
  struct block before; /* the registers before an instruction that may have read one */
};

extern struct motion plan;
extern bool running, interrupted;

bool is_stepping(word thread);
/* Whether a step that has brought its thread to `pc` is over. */
bool step_ends_at(word pc);

void record_stop(struct stop stop);
/* Whether the program is stopped and the present debugger has not been told. */
bool stop_is_untold(void);
void announce_stop(void);
void announce_end(int code, int signal);

/* The program carries on without its debugger, up to its next event. */
void lose_debugger(void);
void welcome_debugger(void);

#endif
