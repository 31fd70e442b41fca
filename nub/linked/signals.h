/* The program's signals: what it has asked for, and what the kernel is told in its place.
 * docs/linked-nub.md gives the rules that these keep. A set of signals is a word whose bit n-1 is
 * signal n. */
#ifndef LDB_SIGNALS_H
#define LDB_SIGNALS_H

#include "../core/system.h"

#define BIT(signal) ((word)1 << ((signal) - 1))

/* The kernel ends a process that faults with the signal blocked or ignored, so these never are. */
#define FAULT_SIGNALS                                                                              \
  (BIT(SIGSEGV) | BIT(SIGBUS) | BIT(SIGILL) | BIT(SIGFPE) | BIT(SIGTRAP) | BIT(SIGSYS))

/* Nor is this, where there is one: QEMU takes it for SIGBUS. */
#ifdef SIGEMT
#define UNUSED_FAULT BIT(SIGEMT)
#else
#define UNUSED_FAULT 0
#endif

/* Those whose default is to dump core. The nub waits for a debugger instead. */
#define CORE_SIGNALS (FAULT_SIGNALS | BIT(SIGABRT) | BIT(SIGQUIT) | BIT(SIGXCPU) | BIT(SIGXFSZ))

/* Every C library keeps these two for itself, so programs neither block them nor wait for them.
 * They queue, so the nub's never merge with the library's. The hold signal brings a thread into
 * the nub's handler. The scope signal is blocked while certain handlers run, and so tells when
 * they have ended. */
enum { SCOPE_SIGNAL = 32, HOLD_SIGNAL = 33, SIGNAL_LIMIT = 64 };

/* What the nub's own signals have in place of a user's id. */
enum { NUB_SENDER = 0x6c64626c };

/* SS_AUTODISARM, which not every C library names. */
#define DISARMS_ITSELF (1u << 31)

#define KERNEL_SET_SIZE ((_NSIG - 1 + 7) / 8)

/* The TLS model that needs no help from the dynamic linker. */
#define PER_THREAD __thread __attribute__((tls_model("initial-exec")))

/* What the kernel left on the stack for the nub's handler. */
struct frame {
  siginfo_t *info;
  ucontext_t *ucontext;
  struct context context;
  unsigned long return_address;
};

static inline unsigned long counter_of(const struct context *context) {
  return *(unsigned long *)context->pc;
}

static inline unsigned long stack_pointer(const struct context *context) {
  return *(unsigned long *)context->sp + STACK_BIAS;
}

/* masks.c: a "program mask" is what the program has blocked, a "kernel mask" what really is. */
word read_set(const void *set);
void write_set(void *set, word signals);
/* Gives the kernel mask that there was. */
word change_kernel_mask(int how, word signals);
static inline word changed_mask(word mask, int how, word signals) {
  if (how == SIG_SETMASK) return signals;
  return how == SIG_BLOCK ? mask | signals : mask & ~signals;
}
word program_mask(word kernel);
enum duration { FROM_NOW_ON, FOR_A_WAIT, FOR_A_HANDLER, FOR_ABORTS_HANDLER };
/* The kernel mask that stands for a program mask, where `outer` was in force before. */
word kernel_mask(word program, word outer, enum duration duration);
void set_program_mask(word program);
/* Whether the kernel could not be given this mask as it is, or could not give it back so. */
bool needs_translation(word signals);
bool has_translated(void);
/* A mask that holds for one system call, which is made just below `stack` on the stack. */
struct wait {
  word mask;
  unsigned long stack;
};
extern PER_THREAD struct wait current_wait;
/* The program mask at the moment that a signal came. */
word mask_in_force(const struct context *context);
/* Leaves pending a signal that the program has blocked and the kernel has not. */
void keep_pending(const struct context *context, const siginfo_t *info);
void release_kept_trap(word program);

/* actions.c */
struct action {
  KERNEL_ACTION;
};
static inline bool has_handler(const struct action *action) {
  return action->handler != (unsigned long)SIG_DFL && action->handler != (unsigned long)SIG_IGN;
}
void take_signals(void);
struct action program_action(int signal);
/* As sigaction. */
int change_action(int signal, const struct sigaction *given, struct sigaction *old);
void reset_action(int signal);
void set_kernel_default(int signal);
/* Whether its handler makes a blocked call end with EINTR. */
bool interrupts_calls(int signal);
/* Puts the nub in front of whatever the kernel has for a signal; false if it was already. */
bool borrow_signal(int signal);
/* While there is a debugger, every handler is reached through the nub. */
void borrow_handlers(void);
void return_handlers(void);
/* Has the kernel ignore what the program ignores, as exec must find it. Gives those signals. */
word ignore_in_kernel(word signals);
void stop_ignoring_in_kernel(word signals);

/* stacks.c */
struct spare;
/* A stack for the nub's handler, with room for a new thread's orders; NULL if none can be had. */
struct spare *take_spare(void);
void *orders_in(struct spare *spare);
void give_back_spare(struct spare *spare);
/* Makes it the calling thread's until that ends, and gives what to tell the kernel. */
stack_t own_spare(struct spare *spare);
void ensure_spare(void);
void keep_spares_after_fork(void);
bool is_spare(const stack_t *stack);
bool is_within(const stack_t *stack, unsigned long sp);
/* What the program has given to sigaltstack; the kernel has the spare stack. */
extern PER_THREAD stack_t program_stack;

/* frames.c */
/* Where the frame for a handler would go, or NULL if its stack has no room. */
byte *place_frame(const struct frame *frame, const struct action *action);
/* Has the nub's handler return into the program's, under a kernel mask. */
void enter_handler(const struct frame *frame, const siginfo_t *info, const struct action *action,
                   word mask);

/* deliver.c */
static inline bool is_fault(const siginfo_t *info) {
  return info->si_code > 0 && (BIT(info->si_signo) & FAULT_SIGNALS);
}
enum fate { IS_IGNORED, IS_BLOCKED, IS_HANDLED, IS_FATAL, IS_KERNELS };
/* What would come of a signal without the nub. It may turn into another on the way. */
enum fate fate_of(const struct frame *frame, siginfo_t *info);
void deliver(const struct frame *frame, siginfo_t *info);
bool is_from_nub(const siginfo_t *info);
/* The C library's handlers ignore a signal that does not come from tgkill. */
static inline __attribute__((always_inline)) long send_from_nub(long thread, int signal) {
  siginfo_t info = {.si_signo = signal, .si_code = SI_QUEUE};
  info.si_uid = NUB_SENDER;
  return SYS(rt_tgsigqueueinfo, SYS(getpid), thread, signal, &info);
}
/* Queues a signal again, with its siginfo, for the calling thread. */
void send_again(const siginfo_t *info);

/* abort.c */
bool is_abort(const struct context *context, const siginfo_t *info);
void await_aborts_handler(const struct context *context);
bool is_in_aborts_handler(void);
/* On the nub's scope signal: whether the handler has returned to abort, which will now kill. */
bool has_returned_to_abort(const struct context *context);

/* pause.c */
/* The nub has broken into whatever the thread was doing: if that was pause, it is to go on. */
void keep_pause(const struct context *context);
/* A handler of the program's is to run. */
void end_pause(void);

/* handler.c */
void ldb_handler(int signal, siginfo_t *info, void *ucontext);

#endif
