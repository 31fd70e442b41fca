/* The nub on RISC-V 64. */
#define TRAP_ADVANCE 0
#define SYSCALL_INSTRUCTION "\x73\x00\x00\x00"
/* QEMU 7.2 takes a handler's mask from the word after it, where glibc leaves rubbish. */
#define MASK_IS_MISREAD
#define KERNEL_ACTION unsigned long handler, flags, mask[2], restorer
#define THREAD_POINTER __builtin_thread_pointer()
#define flush_code(start, end)                                                                     \
  system_call(SYS_riscv_flush_icache, (long)(start), (long)(end), 0, 0, 0)

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long a7 __asm__("a7") = n, a0 __asm__("a0") = a, a1 __asm__("a1") = b;
  register long a2 __asm__("a2") = c, a3 __asm__("a3") = d, a4 __asm__("a4") = e;
  register long a5 __asm__("a5") = 0;
  __asm__ volatile("ecall"
                   : "+r"(a0)
                   : "r"(a7), "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5)
                   : "memory");
  return a0;
}

static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  mcontext_t *m = &uc->uc_mcontext;
  (void)info;
  return (struct context){PART(m->__gregs), PART(m->__fpregs.__d), m->__gregs, m->__gregs + 2,
                          MASK_OF(uc)};
}

#define frame_of(info, uc) ((byte *)(info))
#define was_interrupted(c) (((long *)(c)->general.bytes)[10] == -EINTR)

static inline void call_handler(const struct context *c, const struct handler_call *call) {
  unsigned long *x = c->general.bytes;
  x[0] = call->handler;
  x[1] = call->return_address;
  x[2] = (unsigned long)call->frame;
  x[10] = call->signal;
  x[11] = (unsigned long)call->info;
  x[12] = (unsigned long)call->ucontext;
}

/* The kernel backs up to restart a system call before it lets a tracer look. */
typedef struct { unsigned long x[32]; } registers;
#define PC(r) ((r)->x[0])
#define SP(r) ((r)->x[2])
#define HANDLER_CONTEXT(r) (SP(r) + sizeof(siginfo_t))
#define SYSCALL_RESULT(r) ((r)->x[10])
#define SAVED_SETS {NT_FPREGSET}
#define NO_HARDWARE_STEP
#define is_trap(code) ((code) == TRAP_BRKPT)
#define syscall_result(r) ((long *)NULL)
#define leave_syscall(r) (void)0
