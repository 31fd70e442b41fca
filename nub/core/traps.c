/* The trap table, kept in order of address. */
#include "traps.h"

#include <errno.h>

#include "../machine/machine.h"
#include "filters.h"
#include "host.h"

enum { TRAP_LIMIT = 1 << 17 };

struct trap traps[TRAP_LIMIT];
size_t trap_count;

static size_t first_from(word address) {
  size_t low = 0, high = trap_count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (traps[middle].address < address) low = middle + 1;
    else high = middle;
  }
  return low;
}

static size_t first_reaching(word address) {
  return first_from(address < TRAP_SIZE_LIMIT ? 0 : address - TRAP_SIZE_LIMIT + 1);
}

struct trap *trap_at(word address) {
  size_t i = first_from(address);
  return i < trap_count && traps[i].address == address ? &traps[i] : NULL;
}

int plant_trap(word address, enum purpose purpose, struct block instruction) {
  struct trap *old = trap_at(address);
  if (old) {
    old->purpose = purpose;
    return 0;
  }
  if (instruction.length == 0 || instruction.length > TRAP_SIZE_LIMIT) return EINVAL;
  if (trap_count == TRAP_LIMIT) return ENOSPC;

  struct trap trap = {.address = address, .size = instruction.length, .purpose = purpose};
  copy_bytes(trap.instruction, instruction.bytes, trap.size);
  if (fetch_untrapped(address, trap.original, trap.size) != trap.size) return EFAULT;
  if (host_write(address, trap.instruction, trap.size) != trap.size) return EFAULT;

  size_t place = first_from(address);
  for (size_t i = trap_count++; i > place; i--) traps[i] = traps[i - 1];
  traps[place] = trap;
  return 0;
}

/* After dlclose the address may hold other code, or none, which must be left alone. */
static bool still_in_memory(const struct trap *trap) {
  byte now[TRAP_SIZE_LIMIT];
  if (host_read(trap->address, now, trap->size) != trap->size) return false;
  for (int i = 0; i < trap->size; i++)
    if (now[i] != trap->instruction[i]) return false;
  return true;
}

void lift_trap(struct trap *trap, bool lifted) {
  if (trap->lifted == lifted) return;
  trap->lifted = lifted;
  host_write(trap->address, lifted ? trap->original : trap->instruction, trap->size);
}

void unplant_trap(word address) {
  struct trap *trap = trap_at(address);
  if (!trap) return;
  remove_filter(address);
  if (still_in_memory(trap)) lift_trap(trap, true);
  for (trap_count--; trap < traps + trap_count; trap++) trap[0] = trap[1];
}

void unplant_purpose(enum purpose purpose) {
  for (size_t i = trap_count; i-- > 0;)
    if (traps[i].purpose == purpose) unplant_trap(traps[i].address);
}

void unplant_traps(bool only_for_steps) {
  if (only_for_steps) return unplant_purpose(FOR_STEP);
  while (trap_count) unplant_trap(traps[trap_count - 1].address);
}

size_t fetch_untrapped(word address, byte *bytes, size_t length) {
  length = host_read(address, bytes, length);
  for (size_t i = first_reaching(address); i < trap_count; i++) {
    if (traps[i].address >= address + length) break;
    for (int k = 0; k < traps[i].size; k++) {
      word offset = traps[i].address + k - address;
      if (offset < length) bytes[offset] = traps[i].original[k];
    }
  }
  return length;
}

static bool is_code_at(word address, const char *code, size_t length) {
  byte found[TRAP_SIZE_LIMIT];
  bool is_same = fetch_untrapped(address, found, length) == length;
  for (size_t i = 0; is_same && i < length; i++) is_same = found[i] == (byte)code[i];
  return is_same;
}

size_t length_of_syscall_at(word address) {
#ifdef OTHER_SYSCALL_INSTRUCTION
  size_t other_length = sizeof OTHER_SYSCALL_INSTRUCTION - 1;
  if (is_code_at(address, OTHER_SYSCALL_INSTRUCTION, other_length)) return other_length;
#endif
  size_t length = sizeof SYSCALL_INSTRUCTION - 1;
  return is_code_at(address, SYSCALL_INSTRUCTION, length) ? length : 0;
}

bool is_syscall_at(word address) { return length_of_syscall_at(address) > 0; }

int store_untrapped(word address, struct block bytes) {
  size_t length = host_write(address, bytes.bytes, bytes.length);
  for (size_t i = first_reaching(address); i < trap_count; i++) {
    struct trap *trap = &traps[i];
    if (trap->address >= address + length) break;
    for (int k = 0; k < trap->size; k++) {
      word offset = trap->address + k - address;
      if (offset < length) trap->original[k] = bytes.bytes[offset];
    }
    if (!trap->lifted) host_write(trap->address, trap->instruction, trap->size);
  }
  return length == bytes.length ? 0 : EFAULT;
}
