/* Chooses the machine file. Each defines, for both hosts:
 *
 *   system_call(n, a, b, c, d, e)  a raw system call, giving a negated errno if it fails
 *   SYSCALL_INSTRUCTION            its bytes, as a string
 *   TRAP_ADVANCE                   how far the counter is past a trap when it is reported
 *
 * for the linked host:
 *
 *   context_of(info, ucontext)     where a signal handler finds what it interrupted
 *   THREAD_POINTER                 of the running thread
 *   flush_code(start, end)         after code has been changed
 *   FLAGS(c), STEP_FLAG            if a handler can ask for a single step
 *   MASK_IS_MISREAD                if sigaction's mask must be given in its second word too
 *   TRAP_SIGNAL, set_counter, leave_context, RAW_SIGACTION: where the defaults below do not serve
 *
 * and for the tracer, if it has been ported:
 *
 *   registers, PC(r), SP(r)        the general register set, as PTRACE_GETREGSET gives it
 *   is_trap(code)                  whether a SIGTRAP with this si_code came of a trap instruction
 *   SYSCALL_RESULT(r)              the register in which a system call returns
 *   SAVED_SETS                     register sets that make up a context, besides the general one
 *   syscall_result(r)              where the result lies if the thread is in a system call
 *   leave_syscall(r)               keeps the kernel from restarting that call
 *   DEBUG_REGISTERS                how many there are, with set_debug_registers if any
 *   GUARDS_PAGES                   with rewind_syscall and prepare_syscall, for watching by pages
 *   NO_HARDWARE_STEP               if the kernel cannot single-step */
#ifndef LDB_MACHINE_H
#define LDB_MACHINE_H

#include "../core/message.h"

#include <elf.h>
#include <signal.h>
#include <sys/syscall.h>
#include <ucontext.h>

/* An aligned range of 1, 2, 4 or 8 bytes, for one debug register. */
struct cell {
  word address;
  int size;
};

struct part {
  void *bytes;
  size_t length;
};

/* On a 32-bit machine `pc` and `sp` point to the low half of a wider slot. */
struct context {
  struct part general, floating;
  void *pc, *sp;
  unsigned long *mask;
};

#define PART(object) {&(object), sizeof(object)}
#define MASK_OF(uc) ((unsigned long *)&(uc)->uc_sigmask)

#if defined __x86_64__
#include "x86_64.h"
#elif defined __i386__
#include "i386.h"
#elif defined __aarch64__
#include "aarch64.h"
#elif defined __riscv && __riscv_xlen == 64
#include "riscv64.h"
#elif defined __mips__ && _MIPS_SIM == _ABIO32
#include "mips.h"
#elif defined __m68k__
#include "m68k.h"
#elif defined __sparc__ && defined __arch64__
#include "sparc64.h"
#else
#error "ldb's nub has not been ported to this machine"
#endif

#ifndef TRAP_SIGNAL
#define TRAP_SIGNAL SIGTRAP
#endif
#ifndef set_counter
#define set_counter(c, value) (*(unsigned long *)(c)->pc = (value))
#endif
#ifndef leave_context
#define leave_context(c) (void)0
#endif
#ifndef RAW_SIGACTION
#define RAW_SIGACTION(number, action)                                                              \
  system_call(SYS_rt_sigaction, number, (long)(action), 0, (_NSIG - 1 + 7) / 8, 0)
#endif

#endif
