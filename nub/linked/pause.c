/* pause, which only a handler of the program's may end. A program need not call it in a loop, as
 * it must the other waits, and there is no time limit to start over. */
#include "libc.h"

#include <unistd.h>

enum { PAUSE_FRAME_LIMIT = 1024 };

static PER_THREAD volatile enum { NOT_PAUSED, PAUSED_NOW, ENDED_BY_NUB } state;
static PER_THREAD unsigned long pause_stack;

STAND_IN(int, pause, (void)) {
  int result;
  do {
    pause_stack = (unsigned long)&result;
    state = PAUSED_NOW;
    result = REAL(pause)();
  } while (state == ENDED_BY_NUB);
  state = NOT_PAUSED;
  return result;
}

void keep_pause(const struct context *context) {
  bool is_in_pause = pause_stack - stack_pointer(context) < PAUSE_FRAME_LIMIT;
  if (state == PAUSED_NOW && is_in_pause && was_interrupted(context)) state = ENDED_BY_NUB;
}

void end_pause(void) { state = NOT_PAUSED; }
