/* The nub on MIPS, o32, in either byte order. */
#define TRAP_ADVANCE 0
#define THREAD_POINTER __builtin_thread_pointer()
#define flush_code(start, end) system_call(SYS_cacheflush, (long)(start), (end) - (start), 3, 0, 0)
#ifdef __MIPSEB__
#define SYSCALL_INSTRUCTION "\x00\x00\x00\x0c"
#define LOW_HALF(slot) ((long *)&(slot) + 1)
#else
#define SYSCALL_INSTRUCTION "\x0c\x00\x00\x00"
#define LOW_HALF(slot) ((long *)&(slot))
#endif

/* The fifth argument goes on the stack, and a3 says whether the result is an errno. The kernel
 * restarts a call one instruction early, and expects that one to load the number. */
static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long v0 __asm__("$2"), a0 __asm__("$4") = a, a1 __asm__("$5") = b;
  register long a2 __asm__("$6") = c, a3 __asm__("$7") = d, s0 __asm__("$16") = n;
  __asm__ volatile("addiu $sp, -32; sw %6, 16($sp); move $2, %2; syscall; addiu $sp, 32"
                   : "=&r"(v0), "+r"(a3)
                   : "r"(s0), "r"(a0), "r"(a1), "r"(a2), "r"(e)
                   : "$1", "$3", "$8", "$9", "$10", "$11", "$12", "$13", "$14", "$15", "$24", "$25",
                     "hi", "lo", "memory");
  return a3 ? -v0 : v0;
}

static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  mcontext_t *m = &uc->uc_mcontext;
  (void)info;
  return (struct context){
      PART(*m), {NULL, 0}, LOW_HALF(m->pc), LOW_HALF(m->gregs[29]), MASK_OF(uc)};
}
