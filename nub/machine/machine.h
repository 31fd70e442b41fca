/* Chooses the machine file. Each defines, for both hosts:
 *
 *   system_call(n, a, b, c, d, e)  a raw system call, giving a negated errno if it fails; a sixth
 *                                  argument is 0, unless MMAP_TAKES_A_BLOCK
 *   SYSCALL_INSTRUCTION            its bytes, as a string; OTHER_SYSCALL_INSTRUCTION is that of a
 *                                  second instruction set, if there is one
 *   TRAP_ADVANCE                   how far the counter is past a trap when it is reported
 *
 * for the linked host:
 *
 *   context_of(info, ucontext)     where a signal handler finds what it interrupted
 *   frame_of(info, ucontext)       where the kernel's signal frame begins
 *   call_handler(context, call)    sets the registers with which the kernel would enter a handler
 *   was_interrupted(context)       whether the result of a system call there would be EINTR
 *   THREAD_POINTER                 of the running thread
 *   flush_code(start, end)         after code has been changed
 *   FLAGS(c), STEP_FLAG            if a handler can ask for a single step; with ends_in_trap(code),
 *                                  for the two bytes before the counter
 *   MASK_CALLS_HEADER              if the C library's calls of rt_sigprocmask can be diverted
 *   MASK_IS_MISREAD                if sigaction's mask must be given in its second word too
 *   is_to_restart(context)         if a handler can tell that a blocked call is to be made again,
 *                                  with interrupt_call(context) to end it with EINTR instead
 *   and, where the defaults below do not serve: TRAP_SIGNAL, RED_ZONE, STACK_BIAS, set_counter,
 *   leave_context, move_frame, alternate_stack_of, KERNEL_ACTION, RAW_SIGACTION
 *
 * and for the tracer, if it has been ported:
 *
 *   registers, PC(r), SP(r)        the general register set, as PTRACE_GETREGSET gives it
 *   is_trap(code)                  whether a SIGTRAP with this si_code came of a trap instruction
 *   SYSCALL_RESULT(r)              the register in which a system call returns
 *   HANDLER_CONTEXT(r)             the ucontext, at a handler's first instruction
 *   SAVED_SETS                     register sets that make up a context, besides the general one
 *   syscall_result(r)              where the result lies if the thread is in a system call
 *   leave_syscall(r)               keeps the kernel from restarting that call
 *   DEBUG_REGISTERS                how many there are, with set_debug_registers if any
 *   WATCH_FIRES_BEFORE             if they stop a thread before its write, and not after
 *   is_load_exclusive(code)        with is_store_exclusive, branch_offset and TRAP_INSTRUCTION, if
 *                                  hardware steps would make such a pair fail
 *   OBSERVES_SYSCALLS              with syscall_number, syscall_argument, rewind_syscall and
 *                                  prepare_syscall, if the tracer can follow and make system calls
 *   THREAD_POINTER_REQUEST         the ptrace request that gives it, if no register set does
 *   COUNTER_TAG                    a bit that the kernel leaves in the counter as it enters a
 *                                  handler, and that the processor ignores
 *   NO_HARDWARE_STEP               if the kernel cannot single-step */
#ifndef LDB_MACHINE_H
#define LDB_MACHINE_H

#include "../core/message.h"

#include <elf.h>
#include <errno.h>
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

/* A signal handler that is to be entered, and the signal frame that it is to return through. */
struct handler_call {
  unsigned long handler, return_address;
  int signal;
  byte *frame;
  siginfo_t *info;
  ucontext_t *ucontext;
};

#define PART(object) {&(object), sizeof(object)}
#define MASK_OF(uc) ((unsigned long *)&(uc)->uc_sigmask)

#if defined __x86_64__
#include "x86_64.h"
#elif defined __i386__
#include "i386.h"
#elif defined __aarch64__
#include "aarch64.h"
#elif defined __ARM_EABI__ && defined __ARMEL__
#include "arm.h"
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
#ifndef is_to_restart
#define is_to_restart(c) false
#define interrupt_call(c) (void)0
#endif
/* Bytes below the stack pointer that a function may use. */
#ifndef RED_ZONE
#define RED_ZONE 0
#endif
#ifndef STACK_BIAS
#define STACK_BIAS 0
#endif
/* Corrects the pointers that a signal frame has into itself, in a copy `shift` bytes away. */
#ifndef move_frame
#define move_frame(info, uc, shift) (void)0
#endif
#ifndef alternate_stack_of
#define alternate_stack_of(info, uc) (&(uc)->uc_stack)
#endif
/* The kernel's own struct sigaction. It must have a `restorer`, even if the kernel reads none. */
#ifndef KERNEL_ACTION
#define KERNEL_ACTION unsigned long handler, flags, restorer, mask[8 / sizeof(long)]
#endif
#ifndef RAW_SIGACTION
#define RAW_SIGACTION(number, action, old)                                                         \
  system_call(SYS_rt_sigaction, number, (long)(action), (long)(old), (_NSIG - 1 + 7) / 8, 0)
#endif

#endif
