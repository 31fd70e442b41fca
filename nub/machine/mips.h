/* The nub on MIPS, o32, in either byte order. */
#define TRAP_ADVANCE 0
#define KERNEL_ACTION unsigned long flags, handler, mask[4], restorer
#define THREAD_POINTER __builtin_thread_pointer()
#define flush_code(start, end) system_call(SYS_cacheflush, (long)(start), (end) - (start), 3, 0, 0)
#ifdef __MIPSEB__
#define SYSCALL_INSTRUCTION "\x00\x00\x00\x0c"
#define LOW_HALF(slot) ((long *)&(slot) + 1)
#else
#define SYSCALL_INSTRUCTION "\x0c\x00\x00\x00"
#define LOW_HALF(slot) ((long *)&(slot))
#endif

/* Arguments after the fourth go on the stack, and a3 says whether the result is an errno. The
 * kernel restarts a call one instruction early, and expects that one to load the number. */
static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long v0 __asm__("$2"), a0 __asm__("$4") = a, a1 __asm__("$5") = b;
  register long a2 __asm__("$6") = c, a3 __asm__("$7") = d, s0 __asm__("$16") = n;
  __asm__ volatile("addiu $sp, -32; sw %6, 16($sp); sw $0, 20($sp);"
                   "move $2, %2; syscall; addiu $sp, 32"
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

/* The frame begins with room for four arguments, and two spare words. */
#define frame_of(info, uc) ((byte *)(info) - 24)

static inline bool was_interrupted(const struct context *c) {
  const mcontext_t *m = c->general.bytes;
  return m->gregs[2] == EINTR && m->gregs[7];
}

/* Position-independent code finds its own address in t9. */
static inline void call_handler(const struct context *c, const struct handler_call *call) {
  mcontext_t *m = c->general.bytes;
  m->pc = m->gregs[25] = (long)call->handler;
  m->gregs[4] = call->signal;
  m->gregs[5] = (long)call->info;
  m->gregs[6] = (long)call->ucontext;
  m->gregs[29] = (long)call->frame;
  m->gregs[31] = (long)call->return_address;
}
