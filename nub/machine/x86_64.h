/* The nub on x86-64. */
#define TRAP_ADVANCE 1
#define SYSCALL_INSTRUCTION "\x0f\x05"
#define THREAD_POINTER ({ void *self; __asm__("mov %%fs:0, %0" : "=r"(self)); self; })
#define FLAGS(c) ((greg_t *)(c)->general.bytes)[REG_EFL]
#define STEP_FLAG 0x100
#define ends_in_trap(code) ((code)[1] == 0xcc || ((code)[0] == 0xcd && (code)[1] == 3))
#define RED_ZONE 128
#define EVALUATES_REALS /* its doubles are IEEE's, and a handler begins with default rounding */
#define MASK_CALLS_HEADER "../machine/x86_64-masks.h"
#define flush_code(start, end) (void)0

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = 0;
  __asm__ volatile("syscall"
                   : "+a"(n)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return n;
}

/* The kernel notes the size of the whole XSAVE area in the spare bytes of its FXSAVE part. */
static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  greg_t *r = uc->uc_mcontext.gregs;
  uint32_t *fp = (uint32_t *)uc->uc_mcontext.fpregs;
  size_t size = 0;
  if (fp) size = fp[116] == 0x46505853 ? fp[117] : 512;
  (void)info;
  return (struct context){
      PART(uc->uc_mcontext.gregs), {fp, size}, &r[REG_RIP], &r[REG_RSP], MASK_OF(uc)};
}

#define frame_of(info, uc) ((byte *)(uc) - 8)
#define move_frame(info, uc, shift)                                                                \
  ((uc)->uc_mcontext.fpregs = (void *)((byte *)(uc)->uc_mcontext.fpregs + (shift)))
#define was_interrupted(c) (((greg_t *)(c)->general.bytes)[REG_RAX] == -EINTR)

/* A handler starts with the direction flag clear, an empty x87 stack, and default rounding. */
static inline void call_handler(const struct context *c, const struct handler_call *call) {
  greg_t *r = c->general.bytes;
  uint32_t *fp = c->floating.bytes;
  r[REG_RIP] = call->handler;
  r[REG_RSP] = (greg_t)call->frame;
  r[REG_RDI] = call->signal;
  r[REG_RSI] = (greg_t)call->info;
  r[REG_RDX] = (greg_t)call->ucontext;
  r[REG_RAX] = 0;
  r[REG_EFL] &= ~(0x400 | STEP_FLAG);
  fp[0] = 0x37f;
  fp[1] = 0;
  fp[6] = 0x1f80;
}

/* `syscall` leaves its return address in rcx and the flags in r11. To restart a call, the kernel
 * moves the counter back and puts the number in rax again. */
#define is_to_restart is_to_restart
static inline bool is_to_restart(const struct context *c) {
  static const int blocking[] = {
      SYS_read,     SYS_readv,   SYS_write,  SYS_writev,  SYS_accept,   SYS_accept4, SYS_connect,
      SYS_recvfrom, SYS_recvmsg, SYS_sendto, SYS_sendmsg, SYS_recvmmsg, SYS_wait4,   SYS_waitid,
      SYS_open,     SYS_openat,  SYS_flock,  SYS_fcntl,   SYS_ioctl,    SYS_futex};
  const greg_t *r = c->general.bytes;
  if (r[REG_RCX] != r[REG_RIP] + 2 || (r[REG_R11] ^ r[REG_EFL]) & 0xff) return false;
  for (size_t i = 0; i < sizeof blocking / sizeof *blocking; i++)
    if (r[REG_RAX] == blocking[i]) return true;
  return false;
}

static inline void interrupt_call(const struct context *c) {
  greg_t *r = c->general.bytes;
  r[REG_RIP] += 2;
  r[REG_RAX] = -EINTR;
}

#include "x86_64-ptrace.h"
