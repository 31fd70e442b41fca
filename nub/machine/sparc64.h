/* The nub on SPARC V9. The trap is an all-zero word, since `ta 1` aborts QEMU. */
#define TRAP_ADVANCE 0
#define TRAP_SIGNAL SIGILL
#define SYSCALL_INSTRUCTION "\x91\xd0\x20\x6d"
#define THREAD_POINTER ({ void *self; __asm__("mov %%g7, %0" : "=r"(self)); self; })
#define flush_code(start, end)                                                                     \
  for (char *at = (start); at < (end); at += 4) __asm__ volatile("flush %0" : : "r"(at))
#define set_counter(c, value)                                                                      \
  (((unsigned long *)(c)->pc)[1] = (*(unsigned long *)(c)->pc = (value)) + 4)
#define STACK_BIAS 2047
#define RAW_SIGACTION(number, action, old)                                                         \
  system_call(SYS_rt_sigaction, number, (long)(action), (long)(old), signal_return() - 8, 8)

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long g1 __asm__("g1") = n, o0 __asm__("o0") = a, o1 __asm__("o1") = b;
  register long o2 __asm__("o2") = c, o3 __asm__("o3") = d, o4 __asm__("o4") = e;
  register long o5 __asm__("o5") = 0;
  __asm__ volatile("ta 0x6d; bcs,a,pt %%xcc, 1f; sub %%g0, %%o0, %%o0; 1:"
                   : "+r"(o0), "+r"(g1), "+r"(o1)
                   : "r"(o2), "r"(o3), "r"(o4), "r"(o5)
                   : "cc", "memory");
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

#define frame_of(info, uc) ((byte *)(info) - 192)
#define alternate_stack_of(info, uc) ((stack_t *)((byte *)(info) + 128 + 21 * 8))
#define move_frame(info, uc, shift) move_floats((unsigned long *)((byte *)(info) + 128), shift)
#define OUTS(c) ((unsigned long *)(c)->sp - 6)
#define was_interrupted(c) (OUTS(c)[0] == EINTR)

static inline void move_floats(unsigned long *r, long shift) {
  if (r[20]) r[20] += shift;
}

static inline void call_handler(const struct context *c, const struct handler_call *call) {
  set_counter(c, call->handler);
  OUTS(c)[0] = call->signal;
  OUTS(c)[1] = OUTS(c)[2] = (unsigned long)call->info;
  OUTS(c)[6] = (unsigned long)call->frame - STACK_BIAS;
  OUTS(c)[7] = call->return_address;
}

/* The code that a handler returns to, which sigaction is given apart and never gives back. */
static inline long signal_return(void) {
  long address;
  __asm__("rd %%pc, %0; ba 1f; add %0, 16, %0; nop; mov 101, %%g1; ta 0x6d; 1:" : "=r"(address));
  return address;
}
