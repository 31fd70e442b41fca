/* Keeping the last stop, and telling each debugger of it. */
#include "events.h"

#include "filters.h"
#include "host.h"
#include "link.h"
#include "traps.h"

enum { PAGE = 4096, STACK_TOP = 2 * PAGE };

struct motion plan;
bool running, interrupted;

static struct stop last;
static word serial;
static bool told;

bool is_stepping(word thread) { return thread == plan.thread && (plan.flags & RESUME_STEP); }

bool step_ends_at(word pc) {
  return pc < plan.low || pc >= plan.high || trap_at(pc) || plan.limit-- <= 1;
}

void record_stop(struct stop stop) {
  last = stop;
  serial++;
  told = false;
  running = false;
  interrupted = false;
  if (!link_is_up()) unplant_traps(true);
}

bool stop_is_untold(void) { return !told && host_state() == IS_STOPPED; }

/* The registers and the top of the stack come along, which saves two round trips. */
void announce_stop(void) {
  struct general general = host_general(last.thread);
  word stack = general.stack_pointer & -(word)PAGE;
  send_passes(true);
  begin_frame(STOPPED);
  word fields[] = {serial, last.cause, last.thread, last.signal, (word)last.code, last.address,
                   last.changed, general.set};
  for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) put_word(fields[i]);
  put_block(general.registers.bytes, general.registers.length);
  put_word(stack);
  close_block(fetch_untrapped(stack, open_block(), STACK_TOP));
  if (last.before.length) put_block(last.before.bytes, last.before.length);
  send_frame(end_frame());
  told = true;
}

void announce_end(int code, int signal) {
  send_passes(true);
  begin_frame(ENDED);
  put_word(code);
  put_word(signal);
  send_frame(end_frame());
}

static void unplant_notices(void) {
  bool has_any = false;
  for (size_t i = 0; i < trap_count; i++) has_any |= traps[i].purpose == FOR_NOTICE;
  if (!has_any) return;
  host_hold();
  unplant_purpose(FOR_NOTICE);
}

void lose_debugger(void) {
  plan.flags &= ~(word)RESUME_HOLD_OTHERS;
  unplant_notices();
  if (host_state() == IS_STOPPED) unplant_traps(true);
}

void welcome_debugger(void) {
  told = false;
  send_counts();
  if (host_state() != IS_RUNNING) return;
  host_hold();
  unplant_traps(true);
  plan.flags = 0;
}
