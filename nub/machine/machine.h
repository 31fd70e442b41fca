/* Chooses the machine file. Each defines, for the tracer:
 *
 *   registers, PC(r), SP(r)    the general register set, as PTRACE_GETREGSET gives it
 *   TRAP_ADVANCE               how far the counter is past a trap when it is reported
 *   is_trap(code)              whether a SIGTRAP with this si_code came of a trap instruction
 *   SYSCALL_INSTRUCTION        its bytes, as a string
 *   SYSCALL_RESULT(r)          the register in which a system call returns
 *   SAVED_SETS                 register sets that make up a context, besides the general one
 *   syscall_result(r)          where the result lies if the thread is in a system call, else NULL
 *   leave_syscall(r)           keeps the kernel from restarting that call
 *   rewind_syscall(r)          at a call's entry: skips it and goes back to its instruction
 *   prepare_syscall(r, ...)    loads a call's number and three arguments
 *   DEBUG_REGISTERS            how many there are, with set_debug_registers if any */
#ifndef LDB_MACHINE_H
#define LDB_MACHINE_H

#include "../core/message.h"

/* An aligned range of 1, 2, 4 or 8 bytes, for one debug register. */
struct cell {
  word address;
  int size;
};

#if defined __x86_64__
#include "x86_64.h"
#else
#error "ldb's nub has not been ported to this machine"
#endif

#endif
