/* While an attached process is stopped and its debugger is idle, its traps are out of memory. Were
 * the tracer then to be killed outright, the process would run on whole. */
#include "idle.h"

#include "../core/host.h"
#include "../core/traps.h"
#include "program.h"

enum { IDLE_MS = 50, MILLISECOND = 1000000 };

static word active_at;
static bool are_lifted;

void end_idleness(void) {
  if (!is_attached()) return;
  active_at = nanoseconds(CLOCK_MONOTONIC);
  for (size_t i = 0; are_lifted && i < trap_count; i++) lift_trap(&traps[i], false);
  are_lifted = false;
}

long lift_traps_if_idle(void) {
  if (!is_attached() || trap_count == 0 || host_state() != IS_STOPPED) return -1;
  word idle = (nanoseconds(CLOCK_MONOTONIC) - active_at) / MILLISECOND;
  if (idle < IDLE_MS) return IDLE_MS - idle;
  for (size_t i = 0; i < trap_count; i++)
    if (!traps[i].lifted && is_planted_in(program->memory, &traps[i])) lift_trap(&traps[i], true);
  are_lifted = true;
  return -1;
}
