/* Making sense of a thread's stop. Whatever was changed for its move is first put back, so that a
 * stopped thread is always in a state that is the program's own. */
#include "stops.h"

#include "../core/follow.h"
#include "../core/filters.h"
#include "../core/host.h"
#include "../core/serve.h"
#include "../core/traps.h"
#include "forks.h"
#include "linux.h"
#include "masks.h"
#include "moves.h"
#include "pages.h"
#include "patch_moves.h"
#include "signals.h"
#include "syscalls.h"
#include "threads.h"
#include "transfers.h"
#include "waits.h"
#include "watch.h"

enum { INSTRUCTION_START = 4 };

static void come_back_in_line(struct thread *t, siginfo_t *info) {
  bool is_before;
  if (!t->in_detour) return;
  t->in_detour = false;
  word pc = counter(t);
  word real = leave_detour(pc, &is_before);
  if (real == pc) return;
  set_thread_counter(t, real);
  if (is_before) t->pending.passed_trap = real;
  if (is_fault(info) && (uintptr_t)info->si_addr == pc) info->si_addr = (void *)(uintptr_t)real;
}

/* It has executed an instruction, finished a system call, or entered a signal's handler. */
static void note_progress(struct thread *t) {
  t->pending.passed_trap = t->pending.reentry = 0;
  t->pending.needs_open_pages = t->pending.caught.has_begun = false;
  t->pending.access.fault = 0;
  if (t->unarmed_steps && --t->unarmed_steps == 0) arm_thread(t);
  if (t->pending.event) return;
  if (t->is_planned_step) t->pending.event = STEPPED;
  else if (watch_method() != WATCH_NOTHING) t->pending.event = MAY_HAVE_WRITTEN;
}

/* A fault tells of only one of an instruction's operands, and a string instruction may have two. */
static bool may_have_read(const struct thread *t, word from) {
  word fault = t->pending.access.fault;
  if (!watches_reads() || pages_closed() || t->move != ONE_INSTRUCTION || t->is_guest) return false;
#ifdef is_repeated
  byte code[INSTRUCTION_START];
  if (is_string_instruction(code, fetch_untrapped(from, code, sizeof code))) return true;
#else
  (void)from;
#endif
  return !fault || may_reach_read_range(fault);
}

/* `before` is how the thread was set going. */
static void take_step(struct thread *t, const registers *before) {
  word from = PC(before), passed = t->pending.passed_trap;
  if (may_have_read(t, from)) {
    t->pending.access.is_untold = true;
    t->pending.access.before = *before;
  }
  note_progress(t);
  if (t->move != ONE_INSTRUCTION) return; /* a debug register has fired */
  if (t->quiet_steps) t->quiet_steps--;
#ifdef PUSHED_STEP_FLAG
  registers r;
  byte code[INSTRUCTION_START], flags;
  size_t length = fetch_untrapped(from, code, sizeof code);
  read_registers(t, &r);
  if (pushes_flags(code, length) && host_read(SP(&r) + 1, &flags, 1) == 1) {
    flags &= ~PUSHED_STEP_FLAG;
    host_write(SP(&r) + 1, &flags, 1);
  }
  /* A signal that waits for the instruction must not wait for all of its repetitions. */
  if (PC(&r) == from && is_repeated(code, length) && !t->pending.arrived.si_signo)
    t->pending.passed_trap = passed;
#else
  (void)passed;
#endif
}

static void take_trap(struct thread *t, const registers *before) {
  word address = counter(t) - TRAP_ADVANCE;
  if (TRAP_ADVANCE) set_thread_counter(t, address);
  if (follower() && follower() == t->number) take_step(t, before);
  else if (address == t->pending.reentry || t->is_guest) t->pending.passed_trap = address;
  else t->pending.event = TRAPPED;
}

/* Deals with a SIGTRAP that came of our trap, step or debug register, or else gives false. */
static bool take_our_trap(struct thread *t, const siginfo_t *info, const registers *before) {
  /* If the program has one pending and blocked, the kernel unblocks that in place of ours. */
  bool is_merged = !is_fault(info) && !was_unblocked_by_us(t, SIGTRAP) && !is_restarting(t) &&
                   was_blocked(t, SIGTRAP);
  if (!is_fault(info) && !is_merged) return false;
  const struct trap *trap = trap_at(counter(t) - TRAP_ADVANCE);
  bool is_planted = trap ? !trap->lifted : meet_guard(counter(t) - TRAP_ADVANCE);
  bool is_instruction = is_merged ? is_planted : is_trap(info->si_code);
  bool is_step = t->move == ONE_INSTRUCTION;
  bool is_register = is_merged ? watch_method() == WATCH_REGISTERS : info->si_code == TRAP_HWBKPT;
  if (is_instruction ? !is_planted : !is_step && !is_register) return false;

  undo_forcing(t, SIGTRAP);
  if (is_merged) owe_signal(t, info, TAKEN_EARLY);
  if (is_instruction) take_trap(t, before);
  else if (!is_register || !disarm_for_write(t)) take_step(t, before);
  return true;
}

/* The instruction will raise the same signal when it is executed again. */
static void put_fault_back(struct thread *t, const siginfo_t *info) {
  if (info->si_signo == SIGTRAP && is_trap(info->si_code))
    set_thread_counter(t, counter(t) - TRAP_ADVANCE);
}

static void take_programs_signal(struct thread *t, const siginfo_t *info) {
  if (was_unblocked_by_us(t, info->si_signo)) {
    /* The program has it blocked. Let the kernel do about that whatever it would have. */
    t->keeps_mask = true;
    if (is_fault(info)) put_fault_back(t, info);
    else if (t->pending.owed.si_signo) send_to(t, info->si_signo);
    else owe_signal(t, info, TAKEN_EARLY);
  } else if (t->pending.arrived.si_signo || t->pending.owed.si_signo) {
    /* An earlier signal was waiting for this instruction, and now goes first after all. */
    t->pending.passed_trap = 0;
    if (is_fault(info)) put_fault_back(t, info);
    else send_to(t, info->si_signo);
  } else {
    t->pending.arrived = *info;
    if (is_fault(info)) t->pending.passed_trap = 0;
  }
}

static void take_signal(struct thread *t, siginfo_t *info, const registers *before) {
  if (info->si_signo == SIGTRAP && take_our_trap(t, info, before)) return;
  if (is_protection_fault(info)) {
    undo_forcing(t, SIGSEGV);
    t->pending.needs_open_pages = true;
    t->pending.access.fault = (uintptr_t)info->si_addr;
    return;
  }
  keep_wait_going(t);
  take_programs_signal(t, info);
}

/* An interrupt overtakes a trap or fault that is already queued, which would leave the counter
 * past the trap for as long as the program is stopped. */
static bool has_queued_fault(const struct thread *t) {
  enum { BATCH = 8 };
  struct { uint64_t offset; uint32_t flags; int32_t count; } request = {0, 0, BATCH};
  siginfo_t queued[BATCH];
  for (long count = BATCH; count == BATCH; request.offset += BATCH) {
    count = ptrace(PTRACE_PEEKSIGINFO, t->id, &request, queued);
    for (long i = 0; i < count; i++)
      if (is_fault(&queued[i]) && !(read_mask(t) & signal_bit(queued[i].si_signo))) return true;
  }
  return false;
}

/* Job control had stopped the process before we attached, and the user may run it even so. */
static bool ignores_job_stop;

void ignore_job_stop(bool ignores) { ignores_job_stop = ignores; }

static void take_interrupt(struct thread *t, int signal, word old_stack) {
  registers r;
  /* While job control has the process stopped, such a stop names the signal that did it. */
  if (signal == SIGTRAP) ignores_job_stop = false;
  t->is_job_stopped = signal != SIGTRAP && !ignores_job_stop;
  bool is_in_handler = t->move == DELIVERY && read_registers(t, &r) && SP(&r) != old_stack;
  end_temporary_mask(t, is_in_handler);
  if (!is_in_handler) return keep_wait_going(t);
  t->pending.wait = (struct wait){0};
  note_progress(t);
}

static enum stop_kind kind_of(const struct thread *t, int status) {
  int event = status >> 16;
  if (event) return event == PTRACE_EVENT_STOP ? INTERRUPT_STOP : EVENT_STOP;
  if (WSTOPSIG(status) != SYSCALL_TRAP) return SIGNAL_STOP;
#ifndef OBSERVES_SYSCALLS
  /* Some kernels give no stop at the exit from a clone whose entry had none. */
  enum { ENTRY_MESSAGE = 1 };
  unsigned long message = 0;
  ptrace(PTRACE_GETEVENTMSG, t->id, 0, &message);
  if (message == ENTRY_MESSAGE) return ENTRY_STOP;
#endif
  return t->in_syscall ? EXIT_STOP : ENTRY_STOP;
}

void take_stop(struct thread *t, int status) {
  enum stop_kind kind = kind_of(t, status);
  if (kind == INTERRUPT_STOP && has_queued_fault(t)) return resume_thread(t, PTRACE_CONT, 0);

  /* The copy of the registers is still that of the stop before. */
  registers before = t->registers;
  siginfo_t info = {0};
  t->running = t->has_registers = false;
  t->stop = kind;
  t->in_syscall = kind == ENTRY_STOP || kind == EVENT_STOP;
  if (kind == SIGNAL_STOP || kind == INTERRUPT_STOP) t->needs_signal_path = false;
  if (kind == SIGNAL_STOP && ptrace(PTRACE_GETSIGINFO, t->id, 0, &info) != 0) return;
  unmask_after_move(t);
  come_back_in_line(t, &info);
  bool is_patchs_fault = leave_patch(t, &info);
  if (t->in_remainder && kind != ENTRY_STOP) end_remainder(t);

  switch (kind) {
  case SIGNAL_STOP:
    if (!is_patchs_fault) take_signal(t, &info, &before);
    break;
  case INTERRUPT_STOP: take_interrupt(t, WSTOPSIG(status), SP(&before)); break;
  case ENTRY_STOP: take_entry(t); break;
  case EXIT_STOP:
    if (take_exit(t)) note_progress(t);
    break;
  case EVENT_STOP:
    if (status >> 16 == PTRACE_EVENT_VFORK_DONE) end_vfork(t);
    else take_birth(t, status >> 16);
  }
  t->mask_in_move = t->mask;
  if (kind != ENTRY_STOP) t->was_interrupted = false;
}
