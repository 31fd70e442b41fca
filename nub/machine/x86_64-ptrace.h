/* What the tracer needs to know of x86-64. */
#include <sys/ptrace.h>
#include <sys/user.h>

typedef struct user_regs_struct registers;

#define PC(r) ((r)->rip)
#define SP(r) ((r)->rsp)
#define SYSCALL_RESULT(r) ((r)->rax)
#define SAVED_SETS {NT_FPREGSET, NT_X86_XSTATE}
#define DEBUG_REGISTERS 4
#define GUARDS_PAGES

static inline bool is_trap(int code) { return code == SI_KERNEL; }

static inline long *syscall_result(registers *r) {
  return (long)r->orig_rax >= 0 ? (long *)&r->rax : NULL;
}

static inline void leave_syscall(registers *r) { r->orig_rax = -1; }

static inline void rewind_syscall(registers *r) {
  r->rax = r->orig_rax;
  r->rip -= 2;
  leave_syscall(r);
}

static inline void prepare_syscall(registers *r, long number, word a, word b, word c) {
  leave_syscall(r);
  r->rax = number;
  r->rdi = a;
  r->rsi = b;
  r->rdx = c;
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
