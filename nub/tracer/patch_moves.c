/* Moving a thread into a patch as it starts, and out of it as it stops.
 *
 * A patch changes nothing but registers until the one instruction by which it counts or traces a
 * hit. So a thread that stops before that is put back to where it has yet to meet the breakpoint,
 * and one that stops after it to where it has just passed. */
#include "patch_moves.h"

#include "patch_area.h"
#include "patch_faults.h"
#include "signals.h"

#ifdef HAS_PATCHES
/* Code that jumps to a guard this often is better off with a trap at the breakpoint. */
enum { STRAY_LIMIT = 1000 };

static struct patch *patch_covering(word address) {
  EACH_PATCH(p) if (p->code_address && address - p->address < p->jump_length) return p;
  return NULL;
}

bool enter_patch(struct thread *t, bool has_passed) {
  if (!area_is_open()) return false;
  word pc = counter(t);
  const struct patch *p = patch_covering(pc);
  if (!p || (pc == p->address && !has_passed)) return false;
  for (const struct place *place = p->places; place < p->places + p->place_count; place++) {
    if (place->address != pc) continue;
    set_thread_counter(t, p->code_address + place->offset);
    return true;
  }
  return false;
}

bool meet_guard(word address) {
  struct patch *p = patch_covering(address);
  if (!p || !(p->guards >> (address - p->address) & 1)) return false;
  if (++p->strays > STRAY_LIMIT) p->problem = PATCH_JUMPED_INTO;
  return true;
}

static void leave_copy(struct thread *t, struct patch *p, registers *r, siginfo_t *info) {
  word pc = PC(r), offset = pc - p->code_address;
  const struct place *place = p->places;
  while (place + 1 < p->places + p->place_count && place[1].offset <= offset) place++;
  PC(r) = place->address;
  SP(r) += place->pushed;
  if (place == p->places) t->pending.passed_trap = p->address;
  else p->strays = 0; /* a signal's handler may now return to a guard */
  if (is_fault(info) && (uintptr_t)info->si_addr == pc) info->si_addr = (void *)(uintptr_t)PC(r);
}

static void restore_from_slot(struct thread *t, const struct marks *marks, word offset,
                              registers *r) {
  if (offset < marks->first_saved || !slot_of(t)) return;
  const struct saved_registers *saved = &slot_of(t)->saved;
  restore_first(r, saved);
  if (offset >= marks->general_saved) restore_general(r, saved);
  float_registers floats;
  if (!marks->floats_saved || offset < marks->floats_saved) return;
  if (!read_set(t->id, NT_FPREGSET, &floats, sizeof floats)) return;
  restore_floats(&floats, saved);
  write_set(t->id, NT_FPREGSET, &floats, sizeof floats);
}

/* A thread that has given up is made to look as if it had met the breakpoint's own trap. */
static bool leave_filter(struct thread *t, const struct patch *p, registers *r,
                         const siginfo_t *info) {
  const struct marks *marks = &p->marks;
  word offset = PC(r) - p->code_address;
  bool has_skipped = marks->skip_tried && offset == marks->skip_tried && !went_negative(r);
  restore_from_slot(t, marks, offset, r);
  t->has_filled_ring = offset == marks->ring_full;
  PC(r) = p->address + (offset == marks->gave_up || t->has_filled_ring ? TRAP_ADVANCE : 0);
  if (has_skipped || offset >= marks->passed) t->pending.passed_trap = p->address;
  if (!is_fault(info) || info->si_signo == SIGTRAP) return false;
  undo_fault(t, info->si_signo);
  t->pending.event = TRAPPED;
  return true;
}

bool leave_patch(struct thread *t, siginfo_t *info) {
  registers r;
  if (!area_is_open() || !read_registers(t, &r)) return false;
  EACH_PATCH(p) {
    word offset = PC(&r) - p->code_address;
    if (!p->code_address || offset >= p->code_length) continue;
    bool has_faulted = false;
    if (offset >= p->places[0].offset) leave_copy(t, p, &r, info);
    else has_faulted = leave_filter(t, p, &r, info);
    write_registers(t, &r);
    return has_faulted;
  }
  return false;
}
#else
bool enter_patch(struct thread *t, bool has_passed) { return (void)t, (void)has_passed, false; }
bool leave_patch(struct thread *t, siginfo_t *info) { return (void)t, (void)info, false; }
bool meet_guard(word address) { return (void)address, false; }
#endif
