/* The table of guards, and the hits that they have dealt with and the debugger has yet to hear of.
 */
#include "guards.h"

#include <time.h>

#include "host.h"
#include "link.h"

enum { GUARD_LIMIT = 256, PASS_WORDS = 1 << 17, PASS_HEAD = 5 };

static struct guard guards[GUARD_LIMIT];
static size_t guard_count;
static word passes[PASS_WORDS];
static size_t pass_length;
static int busy;

static void lock(void) {
  while (__atomic_exchange_n(&busy, 1, __ATOMIC_ACQUIRE)) SYS(sched_yield);
}

static void unlock(void) { __atomic_store_n(&busy, 0, __ATOMIC_RELEASE); }

static struct guard *find_guard(word address) {
  for (struct guard *g = guards; g < guards + guard_count; g++)
    if (g->address == address) return g;
  return NULL;
}

struct guard *guard_at(word address) {
  struct guard *guard = find_guard(address);
  return guard && (guard->flags & GUARD_ON) ? guard : NULL;
}

/* Its library may have been unloaded, and something else mapped in its place. */
static bool detour_is_in(const struct guard *guard, const byte *now) {
  for (size_t i = 0; i < guard->detour_length; i++)
    if (now[i] != guard->laid[i]) return false;
  return true;
}

static void cover_detour(struct guard *guard) {
  byte now[DETOUR_LIMIT];
  size_t length = guard->detour_length;
  if (guard->detour && host_read(guard->detour, now, length) == length && detour_is_in(guard, now))
    host_write(guard->detour, guard->covered, length);
  guard->detour = 0;
}

void remove_guard(word address) {
  struct guard *guard = find_guard(address);
  if (!guard) return;
  guard->flags = 0;
  cover_detour(guard);
}

static void take_code(struct reader *in, struct code *code) {
  struct block block = take_block(in);
  in->bad |= block.length > CODE_LIMIT;
  if (!in->bad) copy_bytes(code->bytes, block.bytes, code->length = block.length);
}

/* The debugger gives an address the same detour each time, so one is never overwritten in use. */
static bool lay_detour(struct guard *guard, word at, struct block code) {
  if (guard->detour != at) {
    cover_detour(guard);
    if (host_read(at, guard->covered, code.length) != code.length) return false;
    guard->detour_length = code.length;
  }
  copy_bytes(guard->laid, code.bytes, code.length);
  return host_write(at, code.bytes, code.length) == code.length;
}

int set_guard(struct reader *in) {
  static struct code test, values;
  word w[6];
  for (int i = 0; i < 6; i++) w[i] = take_word(in);
  struct block detour = take_block(in);
  take_code(in, &test);
  take_code(in, &values);
  if (in->bad || detour.length > DETOUR_LIMIT) return EBADMSG;
  host_hold();
  struct guard *guard = find_guard(w[0]);
  if (!guard && guard_count == GUARD_LIMIT) return ENOSPC;
  if (!guard) *(guard = &guards[guard_count++]) = (struct guard){.address = w[0]};
  if (w[4] && lay_detour(guard, w[4], detour)) guard->detour = w[4], guard->moved = w[5];
  guard->flags = w[1];
  guard->thread = w[2];
  guard->skips = w[3];
  guard->test = test;
  guard->values = values;
  return 0;
}

word leave_detour(word pc, bool *is_before) {
  *is_before = false;
  for (struct guard *g = guards; g < guards + guard_count; g++)
    if (g->detour && (pc == g->detour || pc == g->detour + g->moved)) {
      *is_before = pc == g->detour;
      return pc - g->detour + g->address;
    }
  return pc;
}

void cover_detours(bool memory_is_gone) {
  for (; guard_count; guard_count--)
    if (!memory_is_gone) cover_detour(&guards[guard_count - 1]);
}

static void add_pass(const struct guard *guard, word thread, const word *values, int count) {
  word head[PASS_HEAD] = {guard->address, guard->count, thread, nanoseconds(CLOCK_REALTIME), count};
  for (int i = 0; i < PASS_HEAD; i++) passes[pass_length++] = head[i];
  for (int i = 0; i < count; i++) passes[pass_length++] = values[i];
}

bool guard_lets_pass(struct guard *guard, word thread, struct block registers) {
  word values[VALUE_LIMIT];
  if (guard->thread && guard->thread != thread) return true;
  if (guard->test.length) {
    if (run_code(&guard->test, registers, values) != 1) return false;
    if (!values[0]) return true;
  }
  int count = guard->flags & GUARD_TRACES ? run_code(&guard->values, registers, values) : -1;
  lock();
  bool passes_by =
      (guard->skips || count >= 0) && pass_length + PASS_HEAD + VALUE_LIMIT <= PASS_WORDS;
  if (passes_by) {
    guard->count++;
    /* Thread 0 marks a hit that is only counted. */
    add_pass(guard, guard->skips ? 0 : thread, values, guard->skips ? 0 : count);
    if (guard->skips) guard->skips--;
  }
  unlock();
  return passes_by;
}

bool has_passes(void) { return pass_length && link_is_up(); }

void send_passes(bool at_once) {
  static word sent_at;
  if (!has_passes()) return;
  word now = nanoseconds(CLOCK_MONOTONIC);
  if (!at_once && (link_is_congested() || now - sent_at < PASSES_MS * (word)1000000)) return;
  sent_at = now;
  begin_frame(PASSED);
  lock();
  for (size_t i = 0; i < pass_length; i++) put_word(passes[i]);
  pass_length = 0;
  unlock();
  send_frame(end_frame());
}

void send_counts(void) {
  send_passes(true);
  lock();
  for (struct guard *g = guards; g < guards + guard_count && pass_length < PASS_WORDS / 2; g++)
    add_pass(g, 0, NULL, 0);
  unlock();
  send_passes(true);
}
