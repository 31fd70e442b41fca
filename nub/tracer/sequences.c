/* Sequences from a load-exclusive to its store, which fail if their thread stops on the way. A loop
 * around one would never end under hardware steps, so the whole sequence counts as one step. */
#include "sequences.h"

#include "../core/follow.h"
#include "../core/traps.h"

#ifdef is_load_exclusive
enum { LONGEST_SEQUENCE = 16 };

static uint32_t instruction_at(word address) {
  uint32_t instruction = 0;
  fetch_untrapped(address, (byte *)&instruction, sizeof instruction);
  return instruction;
}

/* The address after the store, or 0 if no sequence begins here. */
static word end_of_sequence(word start) {
  if (!is_load_exclusive(instruction_at(start))) return 0;
  for (word at = start + 4; at < start + 4 * LONGEST_SEQUENCE; at += 4)
    if (is_store_exclusive(instruction_at(at))) return at + 4;
  return 0;
}

bool begins_sequence(struct thread *t) { return end_of_sequence(counter(t)) != 0; }

bool is_at_end_of_sequence(struct thread *t) {
  return is_store_exclusive(instruction_at(counter(t)));
}

void plant_sequence_exits(struct thread *t) {
  static const byte trap[] = TRAP_INSTRUCTION;
  word start = counter(t), end = end_of_sequence(start), exits[LONGEST_SEQUENCE] = {end};
  size_t count = 1;
  for (word at = start + 4; at < end; at += 4) {
    word target = at + branch_offset(instruction_at(at));
    if (target < start || target > end) exits[count++] = target;
  }
  plant_exits(t->number, exits, count, (struct block){trap, sizeof trap});
}
#else
bool begins_sequence(struct thread *t) { return (void)t, false; }
bool is_at_end_of_sequence(struct thread *t) { return (void)t, false; }
void plant_sequence_exits(struct thread *t) { (void)t; }
#endif
