/* Borrowing a stopped thread: having it make a system call of ours, or go to another kind of stop,
 * and then giving it back with its registers and mask as they were. */
#include "borrow.h"

#include <sys/syscall.h>

#include "../core/host.h"
#include "../core/serve.h"
#include "linux.h"
#include "masks.h"
#include "moves.h"
#include "program.h"
#include "signals.h"
#include "syscalls.h"
#include "threads.h"

enum { INTERRUPT_TRAP = SIGTRAP | PTRACE_EVENT_STOP << 8, BELOW_RED_ZONE = 512 };

/* Resumes a thread until it stops with `wanted`. False if it is being killed; it then counts as
 * running, and its end is left to be collected. SIGSTOP cannot be blocked, so it is sent again. */
static bool run_until(struct thread *t, int request, int signal, int wanted) {
  bool was_told_to_stop = false;
  t->has_registers = false;
  for (int code = 0; code != wanted; signal = 0) {
    siginfo_t peeked;
    int status;
    resume_thread(t, request, signal);
    if (waitid(P_PID, t->id, &peeked, WEXITED | WSTOPPED | WNOWAIT | __WALL) != 0) return false;
    int event = peeked.si_status >> 8;
    if (peeked.si_code != CLD_TRAPPED || (event && event != PTRACE_EVENT_STOP)) return false;
    waitpid(t->id, &status, __WALL);
    code = event ? INTERRUPT_TRAP : status >> 8;
    was_told_to_stop |= code == SIGSTOP;
  }
  t->running = false;
  if (was_told_to_stop) send_to(t, SIGSTOP);
  return true;
}

/* Only a signal in hand can be replaced by one with a siginfo of our choosing. So the thread is
 * sent one that it does not have pending, and kept from taking any other. */
bool reach_signal_stop(struct thread *t) {
  if (t->stop == SIGNAL_STOP) return true;
  note_temporary_mask(t);
  word mask = read_mask(t), pending = status_field(t->id, "SigPnd", 16);
  int carrier = pending & signal_bit(SIGPWR) ? SIGXFSZ : SIGPWR;
  write_mask(t, ~signal_bit(carrier));
  send_to(t, carrier);
  if (!run_until(t, PTRACE_CONT, 0, carrier)) return false;
  write_mask(t, mask);
  t->stop = SIGNAL_STOP;
  t->needs_signal_path = false;
  return true;
}

/* A delivery move, made at once, for a thread that will have no further stop. */
void finish_delivery(struct thread *t, int signal) {
  registers before, after;
  read_registers(t, &before);
  interrupt_thread(t);
  if (run_until(t, PTRACE_CONT, signal, INTERRUPT_TRAP) && read_registers(t, &after))
    end_temporary_mask(t, SP(&after) != SP(&before));
}

/* For choice, one that has no signal in hand, which it would take more work to deliver. */
struct thread *thread_to_borrow(void) {
  struct thread *chosen = NULL;
  EACH_THREAD(t) {
    if (t->running || t->in_syscall) continue;
    if (!has_signal(t)) return t;
    chosen = t;
  }
  return chosen;
}

static word site;

void forget_syscall_site(void) { site = 0; }

#ifdef OBSERVES_SYSCALLS
/* Some system call instruction that is already in the program, so that no code need change. */
static word find_site(pid_t id) {
  static byte code[1 << 20];
  char modes[5];
  unsigned long long start, end;
  FILE *maps = open_maps(id);
  word found = 0;
  while (!found && maps && fscanf(maps, "%llx-%llx %4s%*[^\n]", &start, &end, modes) == 3) {
    if (modes[2] != 'x') continue;
    size_t length = host_read(start, code, end - start < sizeof code ? end - start : sizeof code);
    byte *place = memmem(code, length, SYSCALL_INSTRUCTION, SYSCALL_SIZE);
    if (place) found = start + (place - code);
  }
  if (maps) fclose(maps);
  return found;
}

static bool site_is_good(void) {
  byte code[SYSCALL_SIZE];
  return site && host_read(site, code, sizeof code) == sizeof code &&
         memcmp(code, SYSCALL_INSTRUCTION, sizeof code) == 0;
}

static long call_at(struct thread *t, word place, long number, const word arguments[6]) {
  registers saved, r;
  if (!read_registers(t, &saved)) return -ESRCH;
  note_temporary_mask(t);
  word mask = read_mask(t);
  r = saved;
  prepare_syscall(&r, number);
  for (int i = 0; i < 6; i++) *syscall_argument(&r, i) = arguments[i];
  PC(&r) = place;
  write_registers(t, &r);
  write_mask(t, ~(word)0);
  for (int stops = 0; stops < 2; stops++)
    if (!run_until(t, PTRACE_SYSCALL, 0, SYSCALL_TRAP)) return -ESRCH;
  read_registers(t, &r);
  write_mask(t, mask);
  write_registers(t, &saved);
  t->stop = EXIT_STOP;
  t->needs_signal_path = is_restarting(t);
  return SYSCALL_RESULT(&r);
}

long borrowed_call(struct thread *t, long number, const word arguments[6]) {
  if (t->running || (!site_is_good() && !(site = find_site(t->id)))) return -ESRCH;
  return call_at(t, site, number, arguments);
}

/* Gives whether the call's result was 0. */
bool inject_syscall(struct thread *t, long number, word a, word b, word c, word d) {
  return borrowed_call(t, number, (word[6]){a, b, c, d}) == 0;
}

bool inject_syscall_at(struct thread *t, word place, long number, const word given[4]) {
  return call_at(t, place, number, (word[6]){given[0], given[1], given[2], given[3]}) == 0;
}

/* From the entry of a system call to just before its instruction. Seccomp sees the call that is
 * skipped as one of number -1, so this is not for a confined thread. */
void back_out_of_syscall(struct thread *t) {
  registers r;
  if (!read_registers(t, &r)) return;
  rewind_syscall(&r);
  registers skipped = r;
  leave_syscall(&skipped);
  write_registers(t, &skipped);
  if (!run_until(t, PTRACE_SYSCALL, 0, SYSCALL_TRAP)) return;
  write_registers(t, &r);
  t->stop = EXIT_STOP;
  t->in_syscall = false;
}
#else
bool inject_syscall(struct thread *t, long number, word a, word b, word c, word d) {
  return (void)t, (void)number, (void)a, (void)b, (void)c, (void)d, false;
}

void back_out_of_syscall(struct thread *t) { (void)t; }
#endif

/* By way of stack that is not in use. */
bool exchange_action(struct thread *t, int signal, struct kernel_action *action, bool sets) {
  registers r;
  struct kernel_action covered;
  if (!read_registers(t, &r)) return false;
  word place = (SP(&r) - BELOW_RED_ZONE) & -sizeof covered;
  if (host_read(place, &covered, sizeof covered) != sizeof covered) return false;
  host_write(place, action, sizeof *action);
  word given = sets ? place : 0, old = sets ? 0 : place;
  bool is_done = inject_syscall(t, SYS_rt_sigaction, signal, given, old, sizeof(word));
  host_read(place, action, sizeof *action);
  host_write(place, &covered, sizeof covered);
  return is_done;
}

bool ignore_signal(struct thread *t, int signal) {
  struct kernel_action action = {.handler = (uintptr_t)SIG_IGN};
  return exchange_action(t, signal, &action, true);
}

/* Whether a signal's handler is known to lack SA_RESTART. */
bool interrupts_syscalls(struct thread *t, int signal) {
  struct kernel_action action = {0};
  return !is_confined(t) && exchange_action(t, signal, &action, false) &&
         !(action.flags & SA_RESTART);
}
