/* The table of hit filters, and the hits that they have dealt with but not yet reported. */
#include "filters.h"

#include <time.h>

#include "host.h"
#include "link.h"

enum { FILTER_LIMIT = 256, PASS_WORDS = 1 << 17, PASS_HEAD = 5 };

static struct hit_filter filters[FILTER_LIMIT];
static size_t filter_count;
static word passes[PASS_WORDS];
static size_t pass_length;
static int busy;

struct filter_hooks filter_hooks;

static void lock(void) {
  while (__atomic_exchange_n(&busy, 1, __ATOMIC_ACQUIRE)) SYS(sched_yield);
}

static void unlock(void) { __atomic_store_n(&busy, 0, __ATOMIC_RELEASE); }

static struct hit_filter *find_filter(word address) {
  for (struct hit_filter *f = filters; f < filters + filter_count; f++)
    if (f->address == address) return f;
  return NULL;
}

struct hit_filter *filter_at(word address) {
  struct hit_filter *filter = find_filter(address);
  return filter && (filter->flags & FILTER_ON) ? filter : NULL;
}

/* Its library may have been unloaded, and something else mapped in its place. */
static bool detour_is_in(const struct hit_filter *filter, const byte *now) {
  for (size_t i = 0; i < filter->detour_length; i++)
    if (now[i] != filter->laid[i]) return false;
  return true;
}

static void cover_detour(struct hit_filter *filter) {
  byte now[DETOUR_LIMIT];
  size_t length = filter->detour_length;
  bool is_mapped = filter->detour && host_read(filter->detour, now, length) == length;
  if (is_mapped && detour_is_in(filter, now)) host_write(filter->detour, filter->covered, length);
  filter->detour = 0;
}

void remove_filter(word address) {
  struct hit_filter *filter = find_filter(address);
  if (!filter) return;
  filter->flags = 0;
  cover_detour(filter);
}

static void take_code(struct reader *in, struct code *code) {
  struct block block = take_block(in);
  in->bad |= block.length > CODE_LIMIT;
  if (in->bad) return;
  code->length = block.length;
  copy_bytes(code->bytes, block.bytes, block.length);
}

/* The debugger gives an address the same detour each time, so one is never overwritten in use. */
static bool lay_detour(struct hit_filter *filter, word at, struct block code) {
  if (filter->detour != at) {
    cover_detour(filter);
    if (host_read(at, filter->covered, code.length) != code.length) return false;
    filter->detour_length = code.length;
  }
  copy_bytes(filter->laid, code.bytes, code.length);
  return host_write(at, code.bytes, code.length) == code.length;
}

int set_filter(struct reader *in) {
  static struct code test, values;
  word address = take_word(in);
  word flags = take_word(in);
  word thread = take_word(in);
  word skips = take_word(in);
  word detour_address = take_word(in);
  word moved = take_word(in);
  struct block detour = take_block(in);
  take_code(in, &test);
  take_code(in, &values);
  if (in->bad || detour.length > DETOUR_LIMIT) return EBADMSG;
  host_hold();
  struct hit_filter *filter = find_filter(address);
  if (!filter && filter_count == FILTER_LIMIT) return ENOSPC;
  if (!filter) {
    filter = &filters[filter_count++];
    *filter = (struct hit_filter){.address = address};
  }
  if (detour_address && lay_detour(filter, detour_address, detour)) {
    filter->detour = detour_address;
    filter->moved = moved;
  }
  filter->flags = flags;
  filter->thread = thread;
  filter->skips = skips;
  filter->test = test;
  filter->values = values;
  filter->has_patch = false;
  return 0;
}

word leave_detour(word pc, bool *is_before) {
  *is_before = false;
  for (struct hit_filter *f = filters; f < filters + filter_count; f++)
    if (f->detour && (pc == f->detour || pc == f->detour + f->moved)) {
      *is_before = pc == f->detour;
      return pc - f->detour + f->address;
    }
  return pc;
}

void cover_detours(bool memory_is_gone) {
  for (; filter_count; filter_count--)
    if (!memory_is_gone) cover_detour(&filters[filter_count - 1]);
}

bool has_room_for_pass(void) { return pass_length + PASS_HEAD + VALUE_LIMIT <= PASS_WORDS; }

bool add_pass(const struct hit_filter *filter, word thread, word time, const word *values,
              int count) {
  if (!has_room_for_pass()) return false;
  word head[PASS_HEAD] = {filter->address, filter->count, thread, time, count};
  for (int i = 0; i < PASS_HEAD; i++) passes[pass_length++] = head[i];
  for (int i = 0; i < count; i++) passes[pass_length++] = values[i];
  return true;
}

bool filter_lets_pass(struct hit_filter *filter, word thread, struct block registers) {
  word values[VALUE_LIMIT];
  if (filter->thread && filter->thread != thread) return true;
  if (filter->test.length) {
    if (run_code(&filter->test, registers, values) != 1) return false;
    if (!values[0]) return true;
  }
  int count = filter->flags & FILTER_TRACES ? run_code(&filter->values, registers, values) : -1;
  lock();
  bool passes_by = (filter->skips || count >= 0) && has_room_for_pass();
  if (passes_by) {
    filter->count++;
    word time = nanoseconds(CLOCK_REALTIME);
    add_pass(filter, filter->skips ? 0 : thread, time, values, filter->skips ? 0 : count);
    if (filter->skips) filter->skips--;
  }
  unlock();
  return passes_by;
}

bool has_passes(void) { return pass_length && link_is_up(); }

static bool gather(void) { return filter_hooks.gather && filter_hooks.gather(); }

static void send_batch(bool at_once) {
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

void send_passes(bool at_once) {
  bool has_more;
  do {
    has_more = gather();
    send_batch(at_once);
  } while (has_more && at_once && link_is_up());
}

void send_counts(void) {
  send_passes(true);
  lock();
  for (size_t i = 0; i < filter_count && pass_length < PASS_WORDS / 2; i++)
    add_pass(&filters[i], 0, nanoseconds(CLOCK_REALTIME), NULL, 0);
  unlock();
  send_passes(true);
}
