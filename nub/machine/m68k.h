/* The nub on the 68020 family. */
#define TRAP_ADVANCE 2
#define SYSCALL_INSTRUCTION "\x4e\x40"
#define MMAP_TAKES_A_BLOCK
#define THREAD_POINTER system_call(SYS_get_thread_area, 0, 0, 0, 0, 0)
#define flush_code(start, end) system_call(SYS_cacheflush, (long)(start), 1, 3, (end) - (start), 0)

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  register long d0 __asm__("d0") = n, d1 __asm__("d1") = a, d2 __asm__("d2") = b;
  register long d3 __asm__("d3") = c, d4 __asm__("d4") = d, d5 __asm__("d5") = e;
  __asm__ volatile("trap #0" : "+d"(d0) : "d"(d1), "d"(d2), "d"(d3), "d"(d4), "d"(d5) : "memory");
  return d0;
}

static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  mcontext_t *m = &uc->uc_mcontext;
  (void)info;
  return (struct context){PART(m->gregs), PART(m->fpregs), &m->gregs[R_PC], &m->gregs[R_SP],
                          MASK_OF(uc)};
}

/* The frame begins with a return address and the handler's arguments. Linux, but not QEMU, then has
 * the eight bytes of code that the handler returns to. */
#define frame_of(info, uc) ((byte *)(info) - (((void **)(info))[-2] == (info) ? 16 : 24))
#define was_interrupted(c) (((greg_t *)(c)->general.bytes)[R_D0] == -EINTR)

static inline void call_handler(const struct context *c, const struct handler_call *call) {
  greg_t *r = c->general.bytes, *stacked = (greg_t *)call->frame;
  r[R_PC] = call->handler;
  r[R_SP] = (greg_t)call->frame;
  stacked[1] = call->signal;
  stacked[2] = (greg_t)call->info;
  stacked[3] = (greg_t)call->ucontext;
  if ((void *)(stacked + 4) == call->info) return;
  stacked[0] = (greg_t)(stacked + 4);
  flush_code(call->frame + 16, call->frame + 24);
}

/* The compiler calls this to reach thread-local data. The C library's copy may hold a trap, which
 * the nub's handler must never meet, so the nub has a copy of its own. */
__attribute__((weak, used, visibility("hidden"))) void *__m68k_read_tp(void) {
  return (void *)THREAD_POINTER;
}
