/* The memory that patches share with the tracer: a counter of skips for each patch, and a slot and
 * a ring of traced passes for each thread. It outlasts the program's exit or exec. The program can
 * write to it, so nothing that is read from it is used unchecked as an index. */
#include "patch_area.h"

#include <sys/mman.h>

#include "scratch.h"

#ifdef HAS_PATCHES
enum { RECORD_COUNT = 1 << 14, SPARE_SLOTS = 4, SLOT_LIMIT = 1 << 12 };

struct counter {
  _Alignas(64) int64_t skips; /* it may go below 0 */
};

static struct area {
  struct counter counters[PATCH_LIMIT];
  struct record records[RECORD_COUNT];
  struct slot slots[];
} *area;

static word area_address; /* in the program */
static size_t slot_count; /* a power of two */
static bool is_open;
static word opened_at, opened_at_ticks;

static size_t area_size(void) { return sizeof *area + slot_count * sizeof(struct slot); }

static word ring_size(void) { return RECORD_COUNT / slot_count; }

static struct record *ring_of(const struct slot *slot) {
  return area->records + (slot - area->slots) * ring_size();
}

static word in_program(const void *ours) { return area_address + ((byte *)ours - (byte *)area); }

static word records_in(const struct slot *slot) {
  word count = __atomic_load_n(&slot->head, __ATOMIC_ACQUIRE) - slot->tail;
  return count <= ring_size() ? count : 0;
}

bool area_is_open(void) { return is_open; }

bool open_area(struct thread *borrowed, word empty_text) {
  void *memory;
  if (area || thread_count() + SPARE_SLOTS > SLOT_LIMIT) return false;
  for (slot_count = 1; slot_count < thread_count() + SPARE_SLOTS;) slot_count *= 2;
  area_address = map_shared(borrowed, SHARED_AREA_HINT, area_size(), empty_text, &memory);
  if (!area_address) return false;
  area = memory;
  opened_at = nanoseconds(CLOCK_MONOTONIC);
  opened_at_ticks = read_ticks();
  return is_open = true;
}

const struct slot *slot_of(const struct thread *t) { return t->slot; }

bool is_ring_full(const struct thread *t) { return t->slot && records_in(t->slot) == ring_size(); }

static bool is_free(const struct slot *slot) {
  EACH_THREAD(t) if (t->slot == slot) return false;
  return records_in(slot) == 0;
}

bool give_slot(struct thread *t) {
  static size_t next;
  registers r;
  if (!read_registers(t, &r)) return true; /* it is being killed */
  if (SLOT_BASE(&r)) return false;
  for (size_t tries = 0; tries < slot_count; tries++) {
    struct slot *slot = &area->slots[next++ % slot_count];
    if (!is_free(slot)) continue;
    slot->self = in_program(slot);
    slot->thread = t->number;
    slot->ring = in_program(ring_of(slot));
    slot->ring_mask = ring_size() - 1;
    SLOT_BASE(&r) = slot->self - SLOT_BIAS;
    if (slot->self < SLOT_BIAS || !write_registers(t, &r)) return false;
    t->slot = slot;
    return true;
  }
  return false;
}

/* The program may have put a base of its own there since. */
static void take_slot_back(struct thread *t) {
  registers r;
  t->slot = NULL;
  if (!read_registers(t, &r) || SLOT_BASE(&r) + SLOT_BIAS - area_address >= area_size()) return;
  SLOT_BASE(&r) = 0;
  write_registers(t, &r);
}

void disown_slot(pid_t id) {
  if (is_open) take_slot_back(&(struct thread){.id = id});
}

void close_area(void) {
  if (!is_open) return;
  EACH_THREAD(t) take_slot_back(t);
  is_open = false;
  gather_passes();
}

word lend_skips(struct patch *p) {
  struct counter *counter = &area->counters[p - patches];
  counter->skips = p->lent = p->filter->skips;
  return in_program(counter);
}

static void count_skips(struct patch *p) {
  int64_t left = __atomic_load_n(&area->counters[p - patches].skips, __ATOMIC_RELAXED);
  if (left < 0) left = 0;
  if ((word)left >= p->lent) return;
  word used = p->lent - left;
  p->lent = left;
  p->filter->skips -= used;
  p->filter->count += used;
  p->untold += used;
}

/* False if there is no room for the news. */
static bool tell_counts(struct patch *p) {
  if (!p->untold) return true;
  if (!add_pass(p->filter, 0, nanoseconds(CLOCK_REALTIME), &p->dropped, p->dropped > 0))
    return false;
  p->untold = p->dropped = 0;
  return true;
}

static const struct record *oldest_in(const struct slot *slot) {
  return &ring_of(slot)[slot->tail % ring_size()];
}

/* False if it must wait for room. */
static bool take_record(struct slot *slot, word time) {
  const struct record *record = oldest_in(slot);
  word index = (record->counter - area_address) / sizeof(struct counter);
  struct patch *p = index < patch_count ? &patches[index] : NULL;
  if (p && has_room_for_pass() && tell_counts(p) && has_room_for_pass()) {
    p->filter->count++;
    add_pass(p->filter, slot->thread, time, record->values, p->value_count);
  } else if (p && (p->flags & PATCH_DROPS)) {
    p->filter->count++;
    p->untold++;
    p->dropped++;
  } else if (p) {
    return false;
  }
  __atomic_store_n(&slot->tail, slot->tail + 1, __ATOMIC_RELEASE);
  return true;
}

/* The rings are merged in order of time. A record that is made meanwhile is left for the next call,
 * since an earlier one may have come into a ring that we have already found empty. */
static bool take_records(void) {
  static struct slot *filled[SLOT_LIMIT];
  word ticks = read_ticks(), now = nanoseconds(CLOCK_REALTIME);
  double tick = (double)(nanoseconds(CLOCK_MONOTONIC) - opened_at) / (ticks - opened_at_ticks + 1);
  size_t count = 0;
  for (struct slot *slot = area->slots; slot < area->slots + slot_count; slot++)
    if (records_in(slot)) filled[count++] = slot;
  for (word left = RECORD_COUNT; count && left; left--) {
    size_t first = 0;
    for (size_t i = 1; i < count; i++)
      if (oldest_in(filled[i])->ticks < oldest_in(filled[first])->ticks) first = i;
    int64_t age = ticks - oldest_in(filled[first])->ticks;
    if (age < 0 && is_open) break;
    if (!take_record(filled[first], now - (age < 0 ? 0 : (word)(age * tick)))) return false;
    if (!records_in(filled[first])) filled[first] = filled[--count];
  }
  return true;
}

bool gather_passes(void) {
  bool is_done = true;
  if (area) {
    EACH_PATCH(p) if (p->lent) count_skips(p);
    if (!is_open) EACH_PATCH(p) p->lent = 0;
    is_done = take_records();
  }
  if (area && is_done && !is_open) {
    munmap(area, area_size());
    area = NULL;
  }
  EACH_PATCH(p) is_done &= tell_counts(p);
  return !is_done;
}
#endif
