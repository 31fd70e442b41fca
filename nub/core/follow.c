/* The follow sets that threads have been given, and the one that is planted. */
#include "follow.h"

#include <errno.h>

#include "host.h"
#include "protocol.h"
#include "traps.h"

enum { FOLLOW_LIMIT = 8, SET_LIMIT = 8192 };

struct follow {
  word thread, addresses[FOLLOW_LIMIT];
  struct { byte bytes[TRAP_SIZE_LIMIT], length; } traps[FOLLOW_LIMIT];
  size_t count;
};

static struct follow sets[SET_LIMIT], planted;
static size_t set_count;

static struct follow *set_of(word thread) {
  for (struct follow *set = sets; set < sets + set_count; set++)
    if (set->thread == thread) return set;
  return NULL;
}

/* A living thread keeps its place: stepped without its set, it would run on unchecked. */
static struct follow *vacant_set(void) {
  for (struct follow *set = sets; set < sets + set_count; set++)
    if (!host_has_thread(set->thread)) return set;
  return set_count < SET_LIMIT ? &sets[set_count++] : NULL;
}

int set_follow(struct reader *in) {
  struct follow given = {.thread = take_word(in)};
  struct block common = take_block(in);
  for (; in->at < in->end && given.count < FOLLOW_LIMIT; given.count++) {
    given.addresses[given.count] = take_word(in);
    struct block trap = common.length ? common : take_block(in);
    if (in->bad || trap.length > TRAP_SIZE_LIMIT) return EBADMSG;
    given.traps[given.count].length = trap.length;
    copy_bytes(given.traps[given.count].bytes, trap.bytes, trap.length);
  }
  if (in->bad) return EBADMSG;
  struct follow *set = set_of(given.thread);
  if (!set && !(set = vacant_set())) return ENOMEM;
  *set = given;
  return 0;
}

bool has_follow(word thread) { return set_of(thread) != NULL; }

word follower(void) { return planted.thread; }

static void plant_one(word address, struct block trap) {
  if (trap_at(address) || planted.count == FOLLOW_LIMIT) return;
  if (plant_trap(address, FOR_STEP, trap) == 0) planted.addresses[planted.count++] = address;
}

void plant_exits(word thread, const word *addresses, size_t count, struct block trap) {
  planted = (struct follow){.thread = thread};
  for (size_t i = 0; i < count; i++) plant_one(addresses[i], trap);
}

void plant_follow(word thread, word pc) {
  const struct follow *set = set_of(thread);
  planted = (struct follow){.thread = thread};
  for (size_t i = 0; set && i < set->count; i++) {
    struct block trap = {set->traps[i].bytes, set->traps[i].length};
    if (set->addresses[i] != pc) plant_one(set->addresses[i], trap);
  }
}

bool is_only_follow(word address) {
  for (size_t i = 0; i < planted.count; i++)
    if (planted.addresses[i] == address) return true;
  return false;
}

void unplant_follow(void) {
  while (planted.count) unplant_trap(planted.addresses[--planted.count]);
  planted.thread = 0;
}
