/* The nub on 32-bit Arm, in a program that may mix Arm and Thumb code. */
#define TRAP_ADVANCE 0
#define SYSCALL_INSTRUCTION "\x00\xdf"
#define OTHER_SYSCALL_INSTRUCTION "\x00\x00\x00\xef"
#define SYS_mmap SYS_mmap2
#define THREAD_POINTER __builtin_thread_pointer()
#define flush_code(start, end) system_call(__ARM_NR_cacheflush, (long)(start), (long)(end), 0, 0, 0)

/* In Thumb code r7 may be the frame pointer, which the compiler will not give up. */
static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long r0 __asm__("r0") = a, r1 __asm__("r1") = b, r2 __asm__("r2") = c;
  register long r3 __asm__("r3") = d, r4 __asm__("r4") = e, r5 __asm__("r5") = 0;
  __asm__ volatile("mov ip, r7; mov r7, %1; svc 0; mov r7, ip"
                   : "+r"(r0)
                   : "r"(n), "r"(r1), "r"(r2), "r"(r3), "r"(r4), "r"(r5)
                   : "ip", "memory");
  return r0;
}

/* Each coprocessor has a record, which begins with a magic number and its size. */
static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  enum { VFP_MAGIC = 0x56465001, VFP_SIZE = 260 };
  mcontext_t *m = &uc->uc_mcontext;
  unsigned long *record = uc->uc_regspace;
  while (record[0] && record[0] != VFP_MAGIC) record += record[1] / 4;
  (void)info;
  return (struct context){{&m->arm_r0, 17 * 4}, {record + 2, record[0] ? VFP_SIZE : 0},
                          &m->arm_pc, &m->arm_sp, MASK_OF(uc)};
}

#define frame_of(info, uc) ((byte *)(info))
#define was_interrupted(c) (*(long *)(c)->general.bytes == -EINTR)

/* The handler begins in the instruction set that its pointer names, and outside any IT block. */
static inline void call_handler(const struct context *c, const struct handler_call *call) {
  enum { THUMB_BIT = 1 << 5, IT_BITS = 0x600fc00 };
  unsigned long *r = c->general.bytes;
  r[0] = call->signal;
  r[1] = (unsigned long)call->info;
  r[2] = (unsigned long)call->ucontext;
  r[13] = (unsigned long)call->frame;
  r[14] = call->return_address;
  r[15] = call->handler & ~1ul;
  r[16] = (r[16] & ~(THUMB_BIT | IT_BITS)) | (call->handler & 1 ? THUMB_BIT : 0);
}

/* The kernel backs up to restart a system call before it lets a tracer look. */
typedef struct { unsigned long r[18]; } registers;
#define PC(p) ((p)->r[15])
#define SP(p) ((p)->r[13])
/* Only a frame with a siginfo sets r1 and r2; the other kind begins with its context. */
#define HANDLER_CONTEXT(p) ((p)->r[1] == SP(p) ? (p)->r[2] : SP(p))
#define SYSCALL_RESULT(p) ((p)->r[0])
#define SAVED_SETS {NT_ARM_VFP}
#define NO_HARDWARE_STEP
#define COUNTER_TAG 1
#define THREAD_POINTER_REQUEST PTRACE_GET_THREAD_AREA
#define is_trap(code) ((code) == TRAP_BRKPT)
#define syscall_result(p) ((long *)NULL)
#define leave_syscall(p) (void)0
