/* When patches are laid, and when they are withdrawn.
 *
 * A patch is laid only once its trap has proved busy, and only while the program simply runs.
 * Whatever else happens withdraws them all first. So the rest of the tracer deals only with traps,
 * and a program that is stopped for the debugger has no patch in it. */
#include "patches.h"

#include "../core/host.h"
#include "../core/link.h"
#include "../core/traps.h"
#include "borrow.h"
#include "collect.h"
#include "forks.h"
#include "patch_area.h"
#include "patch_code.h"
#include "patch_faults.h"
#include "patch_table.h"
#include "program.h"
#include "scratch.h"
#include "watch.h"

#ifdef HAS_PATCHES
/* To lay a patch and withdraw it takes about as long as this many passes of a trap. */
enum { HOT = 16 };

bool is_patched(word address) {
  const struct patch *p = area_is_open() ? patch_at(address) : NULL;
  return p && p->code_address;
}

void warm_patch(word address) {
  struct patch *p = patch_at(address);
  if (p) p->heat++;
}

void withdraw_patches(void) {
  if (area_is_open()) settle_world();
  EACH_PATCH(p) {
    if (p->code_address) remove_jump(p, program->memory);
    p->code_address = p->heat = 0;
  }
  close_area();
  if (program->has_execed || program->ended) forget_scratch();
  if (!world_is_settled()) return;
  restore_fault_actions();
  unmap_scratch();
}

/* The debugger is about to read or change this memory. */
static void withdraw_if_covered(word address, word length) {
  EACH_PATCH(p) {
    bool overlaps = address < p->address + p->original_length && p->address < address + length;
    if (p->code_address && overlaps) return withdraw_patches();
  }
}

/* A child that is followed keeps the filters, and an exec ends them. */
void forget_patches(bool with_filters) {
  forget_scratch();
  if (with_filters) patch_count = 0;
}

/* A core would show the other threads within patches. And a handler for a fault must be entered
 * only after any action that a patch's fault has reset is back. */
static bool may_dump_core(int signal) {
  switch (signal) {
  case SIGQUIT: case SIGILL: case SIGTRAP: case SIGABRT: case SIGBUS: case SIGFPE: case SIGSEGV:
  case SIGXCPU: case SIGXFSZ: case SIGSYS:
    return true;
  default: return false;
  }
}

static bool is_ordinary(const struct thread *t) {
  return !t->is_guest && !t->child && !t->is_job_stopped &&
         !may_dump_core(t->pending.arrived.si_signo) && !may_dump_core(t->pending.owed.si_signo);
}

static bool simply_runs(void) {
  if (watch_method() != WATCH_NOTHING || (plan.flags & RESUME_STEP)) return false;
  if (interrupted || program->has_execed || program->ended || vforking_thread()) return false;
  EACH_THREAD(t) if (!is_ordinary(t)) return false;
  return true;
}

static bool covers_a_trap(const struct patch *p) {
  for (word offset = 1; offset < p->jump_length; offset++)
    if (trap_at(p->address + offset)) return true;
  return false;
}

static bool is_due(const struct patch *p) {
  return p->heat >= HOT && !p->code_address && !p->problem && is_offered(p) &&
         trap_at(p->address) && !covers_a_trap(p);
}

/* A call whose return address a patch pushes would be missing from a shadow stack. */
static enum patch_problem problem_with(const struct thread *t) {
  if (is_confined(t)) return PATCH_CONFINED;
  return strstr(read_status(t->id), SHADOW_STACK_STATUS) ? PATCH_SHADOW_STACK : PATCH_FINE;
}

/* A thread that has met the trap, and has yet to be dealt with, goes by the patch instead. */
static void lay(struct patch *p) {
  settle_world();
  struct thread *borrowed = thread_to_borrow();
  p->heat = 0;
  if (!borrowed || !simply_runs()) return;
  if (!(p->problem = problem_with(borrowed))) p->problem = lay_patch(p, borrowed);
  if (p->problem) return withdraw_patches();
  filter_hooks = (struct filter_hooks){gather_passes, withdraw_if_covered};
  EACH_THREAD(t)
    if (t->pending.event == TRAPPED && counter(t) == p->address) t->pending.event = NO_EVENT;
}

static bool can_stay(void) {
  if (!simply_runs()) return false;
  EACH_PATCH(p) if (p->code_address && p->problem) return false;
  EACH_THREAD(t) if (!slot_of(t) && !t->running && !give_slot(t)) return false;
  return true;
}

bool tend_patches(void) {
  if (area_is_open() && !can_stay()) {
    withdraw_patches();
    if (program->has_execed) send_passes(true); /* while their filters are still known */
    return true;
  }
  EACH_PATCH(p) {
    if (!is_due(p) || !simply_runs()) continue;
    /* What the last patches traced must first have gone to the debugger. */
    if (!area_is_open() && gather_passes()) return false;
    lay(p);
    return true;
  }
  return false;
}

bool make_room_for_trace(const struct thread *t) {
  if (!t->has_filled_ring) return false;
  gather_passes();
  if (!has_room_for_pass() && !link_is_congested()) send_passes(true);
  return !is_ring_full(t);
}

bool patches_make_passes(void) {
  EACH_PATCH(p) if (p->code_address && (p->lent || (p->filter->flags & FILTER_TRACES))) return true;
  return false;
}

void unpatch_task(pid_t id) { disown_slot(id); }

void unpatch_memory(int memory) {
  EACH_PATCH(p) if (p->code_address) remove_jump(p, memory);
}

static enum patch_problem present_problem(const struct patch *p) {
  if (p->problem) return p->problem;
  if (watch_method() != WATCH_NOTHING) return PATCH_WATCHING;
  if (covers_a_trap(p)) return PATCH_COVERS_TRAP;
  return first_thread() ? problem_with(first_thread()) : PATCH_FINE;
}

int serve_patches(enum request kind, struct reader *in) {
  if (kind == PATCH) return set_patch(in);
  EACH_PATCH(p) {
    if (!is_offered(p)) continue;
    put_word(p->address);
    put_word(present_problem(p));
    put_word(p->times_laid);
  }
  return 0;
}
#else
bool tend_patches(void) { return false; }
void withdraw_patches(void) {}
void forget_patches(bool with_filters) { (void)with_filters; }
bool is_patched(word address) { return (void)address, false; }
void warm_patch(word address) { (void)address; }
bool make_room_for_trace(const struct thread *t) { return (void)t, false; }
bool patches_make_passes(void) { return false; }
void unpatch_task(pid_t id) { (void)id; }
void unpatch_memory(int memory) { (void)memory; }
int serve_patches(enum request kind, struct reader *in) { return (void)kind, (void)in, ENOSYS; }
#endif
