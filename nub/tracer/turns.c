/* While watched pages are open, writes are found by comparing after each step. Threads then step
 * in turns, or two writes could pass for one. System calls may block, and so need no turn. */
#include "tracer.h"

bool is_anothers_turn(const struct thread *t) {
  EACH_THREAD(other)
    if (other != t && other->has_turn && (other->running || other->now.news))
      return true;
  return false;
}

void start_in_turns(bool is_ready(struct thread *), void start(struct thread *)) {
  static word turns;
  struct thread *next = NULL;
  bool is_taken = false;
  EACH_THREAD(t) {
    is_taken |= t->running && t->has_turn;
    if (!is_ready(t)) continue;
    if (at_syscall(t) || is_listener(t)) start(t);
    else if (!next || t->turn < next->turn) next = t;
  }
  if (!next || is_taken) return;
  start(next);
  next->has_turn = true;
  next->turn = ++turns;
}
