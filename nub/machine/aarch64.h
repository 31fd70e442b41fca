/* The nub on AArch64. */
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>

#define TRAP_ADVANCE 0
#define SYSCALL_INSTRUCTION "\x01\x00\x00\xd4"
#define THREAD_POINTER __builtin_thread_pointer()
#define flush_code(start, end) __builtin___clear_cache(start, end)

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long x8 __asm__("x8") = n, x0 __asm__("x0") = a, x1 __asm__("x1") = b;
  register long x2 __asm__("x2") = c, x3 __asm__("x3") = d, x4 __asm__("x4") = e;
  register long x5 __asm__("x5") = 0;
  __asm__ volatile("svc 0"
                   : "+r"(x0)
                   : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5)
                   : "memory");
  return x0;
}

/* The first record of the reserved area is the FPSIMD one, after a header of 8 bytes. */
static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  mcontext_t *m = &uc->uc_mcontext;
  (void)info;
  return (struct context){{m->regs, 34 * 8}, {m->__reserved + 8, 520}, &m->pc, &m->sp, MASK_OF(uc)};
}

/* Linux restores the vectors from the FPSIMD record, but QEMU from the SVE one, if there is one. */
#define leave_context leave_context
static inline void leave_context(const struct context *c) {
  byte *vectors = (byte *)c->floating.bytes + 8;
  for (uint32_t *record = (uint32_t *)(vectors - 16); record[0]; record += record[1] / 4)
    for (int i = 0; i < 32 && record[0] == 0x53564501 && record[1] > 16; i++)
      copy_bytes((byte *)record + 16 + i * (uint16_t)record[2], vectors + 16 * i, 16);
}

#define frame_of(info, uc) ((byte *)(info))
#define was_interrupted(c) (*(long *)(c)->general.bytes == -EINTR)

/* Records that do not fit in the reserved area follow it, and one within it points to them. */
#define move_frame(info, uc, shift) move_extra_records((uc)->uc_mcontext.__reserved, shift)
static inline void move_extra_records(void *records, long shift) {
  for (uint32_t *record = records; record[0]; record += record[1] / 4)
    if (record[0] == 0x45585401) ((uint64_t *)record)[1] += shift;
}

static inline void call_handler(const struct context *c, const struct handler_call *call) {
  unsigned long *x = c->general.bytes;
  x[0] = call->signal;
  x[1] = (unsigned long)call->info;
  x[2] = (unsigned long)call->ucontext;
  x[30] = call->return_address;
  x[31] = (unsigned long)call->frame;
  x[32] = call->handler;
}

/* The kernel backs up to restart a system call before it lets a tracer look. */
typedef struct user_regs_struct registers;
#define PC(r) ((r)->pc)
#define SP(r) ((r)->sp)
#define HANDLER_CONTEXT(r) (SP(r) + sizeof(siginfo_t))
#define SYSCALL_RESULT(r) ((r)->regs[0])
#define SAVED_SETS {NT_FPREGSET}
#define is_trap(code) ((code) == TRAP_BRKPT)
#define syscall_result(r) ((long *)NULL)
#define leave_syscall(r) (void)0

#define TRAP_INSTRUCTION {0x00, 0x00, 0x20, 0xd4}
#define is_load_exclusive(code) (((code) & 0x3fc00000) == 0x08400000)
#define is_store_exclusive(code) (((code) & 0x3fc00000) == 0x08000000)

/* Of B.cond, CBZ, CBNZ, TBZ and TBNZ; 0 for any other instruction. */
static inline long branch_offset(uint32_t code) {
  if ((code & 0x7e000000) == 0x36000000) return 4 * ((int32_t)(code << 13) >> 18);
  bool is_branch = (code & 0xff000010) == 0x54000000 || (code & 0x7e000000) == 0x34000000;
  return is_branch ? 4 * ((int32_t)(code << 8) >> 13) : 0;
}

#define DEBUG_REGISTERS 4
#define WATCH_FIRES_BEFORE

/* A control word has a bit for each byte from bit 5, a kind (2: store), a level (2: the program's)
 * and an enable bit. The kernel refuses more registers than the processor has. */
static inline bool set_debug_registers(pid_t thread, const struct cell *cells, int count) {
  struct {
    uint32_t information, padding;
    struct { uint64_t address, control; } registers[DEBUG_REGISTERS];
  } state = {0};
  struct iovec bytes = {&state, sizeof state};
  if (ptrace(PTRACE_GETREGSET, thread, NT_ARM_HW_WATCH, &bytes) != 0) return false;
  int present = state.information & 0xff;
  for (int i = 0; i < DEBUG_REGISTERS; i++) state.registers[i].control = 0;
  if (present < DEBUG_REGISTERS) bytes.iov_len -= (DEBUG_REGISTERS - present) * 16;
  if (ptrace(PTRACE_SETREGSET, thread, NT_ARM_HW_WATCH, &bytes) != 0) return false;
  for (int i = 0; i < count; i++) {
    state.registers[i].address = cells[i].address;
    state.registers[i].control = ((1 << cells[i].size) - 1) << 5 | 2 << 3 | 2 << 1 | 1;
  }
  return count <= present && ptrace(PTRACE_SETREGSET, thread, NT_ARM_HW_WATCH, &bytes) == 0;
}
