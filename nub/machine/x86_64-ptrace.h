/* What the tracer needs to know of x86-64. */
#include <sys/ptrace.h>
#include <sys/user.h>

typedef struct user_regs_struct registers;
typedef __typeof__(((registers *)0)->rax) register_word; /* C libraries differ */

#define PC(r) ((r)->rip)
#define SP(r) ((r)->rsp)
#define HANDLER_CONTEXT(r) ((r)->rdx)
#define SYSCALL_RESULT(r) ((r)->rax)
#define SAVED_SETS {NT_FPREGSET, NT_X86_XSTATE}
#define DEBUG_REGISTERS 4
#define OBSERVES_SYSCALLS
#define SPIN_INSTRUCTION "\xeb\xfe" /* a jump to itself */

static inline bool is_trap(int code) { return code == SI_KERNEL; }

static inline long *syscall_result(registers *r) {
  return (long)r->orig_rax >= 0 ? (long *)&r->rax : NULL;
}

/* False once the kernel has set the thread back to restart the call, or has entered a handler. The
 * thread can stop again before it has left the kernel, still with the call's number. */
static inline bool is_just_after_syscall(const registers *r) { return r->rip == r->rcx; }

static inline void leave_syscall(registers *r) { r->orig_rax = -1; }

/* As the kernel does to restart a call. */
static inline void rewind_syscall(registers *r) {
  r->rax = r->orig_rax;
  r->rip -= 2;
}

static inline long syscall_number(const registers *r) { return r->orig_rax; }

static inline register_word *syscall_argument(registers *r, int index) {
  register_word *places[] = {&r->rdi, &r->rsi, &r->rdx, &r->r10, &r->r8, &r->r9};
  return places[index];
}

static inline void prepare_syscall(registers *r, long number) {
  leave_syscall(r);
  r->rax = number;
}

#include "x86_64-patches.h"

/* The first byte of an instruction's opcode, and whether it has a REP prefix. */
static inline byte opcode_of(const byte *code, size_t length, bool *repeats) {
  *repeats = false;
  for (size_t i = 0; i < length; i++) {
    *repeats |= code[i] == 0xf2 || code[i] == 0xf3;
    bool is_prefix = (code[i] & 0xfe) == 0xf2 || (code[i] & 0xfc) == 0x64 || code[i] >> 4 == 4;
    if (!is_prefix) return code[i];
  }
  return 0;
}

static inline bool is_string_instruction(const byte *code, size_t length) {
  bool repeats;
  return (opcode_of(code, length, &repeats) & 0xfc) == 0xa4; /* MOVS or CMPS */
}

/* A single step does only one repetition of a string instruction. */
#define is_repeated is_repeated
static inline bool is_repeated(const byte *code, size_t length) {
  bool repeats;
  byte opcode = opcode_of(code, length, &repeats);
  return repeats && opcode >= 0xa4 && opcode <= 0xaf;
}

/* A stepped PUSHF leaves the step flag, which is this bit of the second byte, on the stack. */
#define PUSHED_STEP_FLAG 1
static inline bool pushes_flags(const byte *code, size_t length) {
  bool repeats;
  return opcode_of(code, length, &repeats) == 0x9c;
}

static inline bool poke_debug_register(pid_t thread, int number, word value) {
  size_t offset = offsetof(struct user, u_debugreg) + number * sizeof(long);
  return ptrace(PTRACE_POKEUSER, thread, offset, value) == 0;
}

/* DR7 has an enable bit for each register, and from bit 16 a kind (1: write) and a length. */
static inline bool set_debug_registers(pid_t thread, const struct cell *cells, int count) {
  static const word lengths[] = {[1] = 0, [2] = 1, [4] = 3, [8] = 2};
  word control = 0;
  if (!poke_debug_register(thread, 7, 0)) return false;
  for (int i = 0; i < count; i++) {
    if (!poke_debug_register(thread, i, cells[i].address)) return false;
    control |= (word)1 << 2 * i | (1 | lengths[cells[i].size] << 2) << (16 + 4 * i);
  }
  return poke_debug_register(thread, 7, control);
}
