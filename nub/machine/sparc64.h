/* The nub on SPARC V9. The trap is an all-zero word, since `ta 1` aborts QEMU. */
#define TRAP_ADVANCE 0
#define TRAP_SIGNAL SIGILL
#define SYSCALL_INSTRUCTION "\x91\xd0\x20\x6d"
#define THREAD_POINTER ({ void *self; __asm__("mov %%g7, %0" : "=r"(self)); self; })
#define flush_code(start, end)                                                                     \
  for (char *at = (start); at < (end); at += 4) __asm__ volatile("flush %0" : : "r"(at))
#define set_counter(c, value)                                                                      \
  (((unsigned long *)(c)->pc)[1] = (*(unsigned long *)(c)->pc = (value)) + 4)
#define RAW_SIGACTION(number, action) system_call(SYS_rt_sigaction, number, (long)(action), 0, 0, 8)

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long g1 __asm__("g1") = n, o0 __asm__("o0") = a, o1 __asm__("o1") = b;
  register long o2 __asm__("o2") = c, o3 __asm__("o3") = d, o4 __asm__("o4") = e;
  __asm__ volatile("ta 0x6d; bcs,a,pt %%xcc, 1f; sub %%g0, %%o0, %%o0; 1:"
                   : "+r"(o0), "+r"(g1), "+r"(o1) : "r"(o2), "r"(o3), "r"(o4) : "cc", "memory");
  return o0;
}

/* There is no ucontext. The frame holds the interrupted window, the siginfo, the globals and outs,
 * the state and counters, a pointer to the floats, an alternate stack and the mask. */
static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  unsigned long *r = (unsigned long *)((char *)info + 128);
  (void)uc;
  __asm__ volatile("flushw" : : : "memory");
  return (struct context){
      {(char *)info - 192, 480}, {(void *)r[20], r[20] ? 280 : 0}, r + 17, r + 14, r + 24};
}
