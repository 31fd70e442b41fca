/* The nub on x86-64. */
#define TRAP_ADVANCE 1
#define SYSCALL_INSTRUCTION "\x0f\x05"
#define THREAD_POINTER ({ void *self; __asm__("mov %%fs:0, %0" : "=r"(self)); self; })
#define FLAGS(c) ((greg_t *)(c)->general.bytes)[REG_EFL]
#define STEP_FLAG 0x100
#define flush_code(start, end) (void)0

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e;
  __asm__ volatile("syscall"
                   : "+a"(n)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8)
                   : "rcx", "r11", "memory");
  return n;
}

/* The kernel notes the size of the whole XSAVE area in the spare bytes of its FXSAVE part. */
static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  greg_t *r = uc->uc_mcontext.gregs;
  uint32_t *fp = (uint32_t *)uc->uc_mcontext.fpregs;
  size_t size = !fp ? 0 : fp[116] == 0x46505853 ? fp[117] : 512;
  (void)info;
  return (struct context){
      PART(uc->uc_mcontext.gregs), {fp, size}, &r[REG_RIP], &r[REG_RSP], MASK_OF(uc)};
}

#include "x86_64-ptrace.h"
