/* The calls that set a signal mask: for good, for the length of a wait, or with a context. */
#include "libc.h"

#include <pthread.h>
#include <sys/epoll.h>
#include <sys/select.h>

/* What the C library will not block at a program's request. */
#define RESERVED (BIT(SCOPE_SIGNAL) | BIT(HOLD_SIGNAL))

/* Gives an errno. It is inlined so that the C library's function returns to a stand-in. */
static inline __attribute__((always_inline)) int
change_mask(int how, const sigset_t *set, sigset_t *old) {
  word given = set ? read_set(set) & ~RESERVED : 0;
  if (!is_active || !(has_translated() || needs_translation(given)))
    return REAL(pthread_sigmask)(how, set, old);
  if (set && how != SIG_BLOCK && how != SIG_UNBLOCK && how != SIG_SETMASK) return EINVAL;
  word before = program_mask(change_kernel_mask(SIG_BLOCK, 0));
  if (old) write_set(old, before);
  if (set) set_program_mask(changed_mask(before, how, given));
  return 0;
}

STAND_IN(int, pthread_sigmask, (int how, const sigset_t *set, sigset_t *old)) {
  return change_mask(how, set, old);
}

STAND_IN(int, sigprocmask, (int how, const sigset_t *set, sigset_t *old)) {
  int error = change_mask(how, set, old);
  return error ? fail_with(error) : 0;
}

static int change_one(int how, int signal) {
  sigset_t one = {0};
  return sigaddset(&one, signal) == 0 ? change_mask(how, &one, NULL) : -1;
}

STAND_IN(int, sighold, (int signal)) { return change_one(SIG_BLOCK, signal); }

STAND_IN(int, sigrelse, (int signal)) { return change_one(SIG_UNBLOCK, signal); }

#ifdef __GLIBC__
static int change_first_32(int how, int signals) {
  sigset_t set = {0}, old;
  write_set(&set, (unsigned)signals);
  change_mask(how, &set, &old);
  return read_set(&old);
}

STAND_IN(int, sigblock, (int signals)) { return change_first_32(SIG_BLOCK, signals); }

STAND_IN(int, sigsetmask, (int signals)) { return change_first_32(SIG_SETMASK, signals); }
#endif

/* A call that waits under a mask of its own. A handler within it may make another. */
struct masked_call {
  struct wait outer;
  sigset_t mask;
};

static const sigset_t *begin_wait(struct masked_call *call, const sigset_t *mask) {
  call->outer = current_wait;
  if (!mask || !is_active) return mask;
  word program = read_set(mask);
  current_wait = (struct wait){program, (unsigned long)call};
  if (!needs_translation(program) && !has_translated()) return mask;
  call->mask = *mask;
  write_set(&call->mask, kernel_mask(program, change_kernel_mask(SIG_BLOCK, 0), FOR_A_WAIT));
  return &call->mask;
}

static int end_wait(const struct masked_call *call, int result) {
  current_wait = call->outer;
  return result;
}

STAND_IN(int, sigsuspend, (const sigset_t *mask)) {
  struct masked_call call;
  return end_wait(&call, REAL(sigsuspend)(begin_wait(&call, mask)));
}

STAND_IN(int, ppoll,
         (struct pollfd *files, nfds_t count, const struct timespec *time, const sigset_t *mask)) {
  struct masked_call call;
  return end_wait(&call, REAL(ppoll)(files, count, time, begin_wait(&call, mask)));
}

STAND_IN(int, pselect,
         (int count, fd_set *in, fd_set *out, fd_set *odd, const struct timespec *time,
          const sigset_t *mask)) {
  struct masked_call call;
  return end_wait(&call, REAL(pselect)(count, in, out, odd, time, begin_wait(&call, mask)));
}

STAND_IN(int, epoll_pwait,
         (int poller, struct epoll_event *events, int count, int time, const sigset_t *mask)) {
  struct masked_call call;
  return end_wait(&call, REAL(epoll_pwait)(poller, events, count, time, begin_wait(&call, mask)));
}

#ifdef __GLIBC__
#if __GLIBC_PREREQ(2, 35)
STAND_IN(int, epoll_pwait2,
         (int poller, struct epoll_event *events, int count, const struct timespec *time,
          const sigset_t *mask)) {
  struct masked_call call;
  return end_wait(&call, REAL(epoll_pwait2)(poller, events, count, time, begin_wait(&call, mask)));
}
#endif

/* What _FORTIFY_SOURCE makes of ppoll. */
int __ppoll_chk(struct pollfd *, nfds_t, const struct timespec *, const sigset_t *, size_t);

STAND_IN(int, __ppoll_chk,
         (struct pollfd *files, nfds_t count, const struct timespec *time, const sigset_t *mask,
          size_t size)) {
  struct masked_call call;
  return end_wait(&call, REAL(__ppoll_chk)(files, count, time, begin_wait(&call, mask), size));
}

/* A context that the C library or the kernel saved has a kernel mask, and is passed on as it is.
 * One whose mask the program has filled in is copied. */
static bool has_program_mask(const ucontext_t *context) {
  return is_active && (read_set(&context->uc_sigmask) & FAULT_SIGNALS);
}

static __attribute__((noinline)) int switch_to_copy(ucontext_t *saved, const ucontext_t *context) {
  ucontext_t copy = *context;
  word outer = change_kernel_mask(SIG_BLOCK, 0);
  write_set(&copy.uc_sigmask, kernel_mask(read_set(&copy.uc_sigmask), outer, FOR_A_WAIT));
  return saved ? REAL(swapcontext)(saved, &copy) : REAL(setcontext)(&copy);
}

STAND_IN(int, setcontext, (const ucontext_t *context)) {
  return has_program_mask(context) ? switch_to_copy(NULL, context) : REAL(setcontext)(context);
}

STAND_IN(int, swapcontext, (ucontext_t *saved, const ucontext_t *context)) {
  if (has_program_mask(context)) return switch_to_copy(saved, context);
  return REAL(swapcontext)(saved, context);
}
#endif
