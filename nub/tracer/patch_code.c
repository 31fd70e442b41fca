/* Putting one patch into the program's memory, and taking it out.
 *
 * The jump may cover several instructions. Its distance is chosen so that the byte at the start of
 * each but the first is a trap, a _guard_. So whatever comes there, by a jump or by a return from a
 * signal's handler, stops, and is sent on to the copy of that instruction. */
#include "patch_code.h"

#include "../core/host.h"
#include "../core/traps.h"
#include "patch_area.h"
#include "patch_faults.h"
#include "scratch.h"

#ifdef HAS_PATCHES
enum { PAGE = 4096, LEAST_STRIDE = 1 << 20, FARTHEST = 0x70000000, LOWEST_ADDRESS = 1 << 16 };

static size_t distance_offset(const struct patch *p) { return p->jump_length - sizeof(int32_t); }

/* Where the jump leads, if its distance is `wanted` but for the guards. */
static word guarded_target(const struct patch *p, int32_t wanted) {
  byte bytes[sizeof wanted];
  memcpy(bytes, &wanted, sizeof wanted);
  for (size_t i = 0; i < sizeof wanted; i++)
    if (p->guards >> (distance_offset(p) + i) & 1) bytes[i] = trap_at(p->address)->instruction[0];
  memcpy(&wanted, bytes, sizeof wanted);
  return p->address + p->jump_length + wanted;
}

/* Copies the code for another address. False if something would be out of its reach from there. */
static bool relocate(const struct patch *p, word address, byte *code) {
  memcpy(code, p->code, p->code_length);
  for (size_t i = 0; i < p->fixup_count; i++) {
    int32_t distance;
    memcpy(&distance, code + p->fixups[i], sizeof distance);
    int64_t moved = distance - (int64_t)(address - p->address);
    if ((distance = moved) != moved) return false;
    memcpy(code + p->fixups[i], &distance, sizeof distance);
  }
  return true;
}

static word try_distance(const struct patch *p, struct thread *t, int32_t wanted, byte *code) {
  word address = guarded_target(p, wanted), start = address & -PAGE;
  if ((int64_t)address < LOWEST_ADDRESS || !relocate(p, address, code)) return 0;
  return map_code(t, start, address + p->code_length - start) ? address : 0;
}

/* Above the code is where a heap or a stack grows. So that is tried only for a program that lies
 * too low to have room below, and then from the far end. */
static word find_room(const struct patch *p, struct thread *t, byte *code) {
  word address = 0;
  for (int64_t far = LEAST_STRIDE; !address && far < FARTHEST; far += LEAST_STRIDE + far / 8)
    address = try_distance(p, t, -far, code);
  for (int64_t far = FARTHEST; !address && p->address < FARTHEST && far > FARTHEST / 2;
       far -= 16 * LEAST_STRIDE + PAGE * 16)
    address = try_distance(p, t, far, code);
  return address;
}

static bool is_as_sent(const struct patch *p) {
  byte now[ORIGINAL_LIMIT];
  return fetch_untrapped(p->address, now, p->original_length) == p->original_length &&
         memcmp(now, p->original, p->original_length) == 0;
}

static bool give_slots(void) {
  EACH_THREAD(t) if (!slot_of(t) && !give_slot(t)) return false;
  return true;
}

enum patch_problem lay_patch(struct patch *p, struct thread *borrowed) {
  static byte code[PATCH_CODE_LIMIT];
  if (!is_as_sent(p)) return PATCH_CODE_DIFFERS;
  word address = find_room(p, borrowed, code);
  if (!address) return PATCH_NO_ROOM;
  /* The new mapping has only zeros so far. */
  if (!area_is_open() && !(learn_fault_actions(borrowed) && open_area(borrowed, address)))
    return PATCH_NO_ROOM;
  if (!give_slots()) return PATCH_NO_SLOT;

  word skips = lend_skips(p);
  memcpy(code + p->code_length - sizeof skips, &skips, sizeof skips);
  int32_t distance = address - (p->address + p->jump_length);
  memcpy(p->jump + distance_offset(p), &distance, sizeof distance);
  if (host_write(address, code, p->code_length) != p->code_length) return PATCH_NO_ROOM;
  host_write(p->address, p->jump, p->jump_length);
  p->code_address = address;
  p->times_laid++;
  return PATCH_FINE;
}

/* After dlclose the address may hold other code, which must be left alone. */
void remove_jump(const struct patch *p, int memory) {
  byte bytes[ORIGINAL_LIMIT];
  const struct trap *trap = trap_at(p->address);
  ssize_t length = p->jump_length;
  if (pread64(memory, bytes, length, p->address) != length) return;
  if (memcmp(bytes, p->jump, length) != 0) return;
  memcpy(bytes, p->original, length);
  if (trap) memcpy(bytes, trap->instruction, trap->size);
  if (pwrite64(memory, bytes, length, p->address) < 0) return; /* it has died */
}
#endif
