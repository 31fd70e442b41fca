/* The nub on i386. */
#define TRAP_ADVANCE 1
#define SYSCALL_INSTRUCTION "\xcd\x80"
#define MMAP_TAKES_A_BLOCK
#define THREAD_POINTER ({ void *self; __asm__("mov %%gs:0, %0" : "=r"(self)); self; })
#define FLAGS(c) ((greg_t *)(c)->general.bytes)[REG_EFL]
#define STEP_FLAG 0x100
#define ends_in_trap(code) ((code)[1] == 0xcc || ((code)[0] == 0xcd && (code)[1] == 3))
#define flush_code(start, end) (void)0

static inline long system_call(long n, long a, long b, long c, long d, long e) {
  __asm__ volatile("int $0x80" : "+a"(n) : "b"(a), "c"(b), "d"(c), "S"(d), "D"(e) : "memory");
  return n;
}

/* The FSAVE area is followed by an FXSAVE one, whose size the kernel notes at a fixed place. */
static inline size_t floating_size(const uint32_t *fp) {
  if (!fp) return 0;
  bool is_fsave_only = fp[27] >> 16 == 0xffff;
  if (is_fsave_only) return 112;
  return fp[144] == 0x46505853 ? fp[145] : 624;
}

static inline struct context context_of(siginfo_t *info, ucontext_t *uc) {
  greg_t *r = uc->uc_mcontext.gregs;
  uint32_t *fp = (uint32_t *)uc->uc_mcontext.fpregs;
  size_t size = floating_size(fp);
  (void)info;
  return (struct context){
      PART(uc->uc_mcontext.gregs), {fp, size}, &r[REG_EIP], &r[REG_ESP], MASK_OF(uc)};
}

/* Linux restores the x87 from the FSAVE area. QEMU 7 does from the other, which it left empty. */
#define leave_context leave_context
static inline void leave_context(const struct context *c) {
  byte *old = c->floating.bytes, *new = old + 112;
  if (c->floating.length < 624) return;
  copy_bytes(new, old, 2);
  copy_bytes(new + 2, old + 4, 2);
  new[4] = 0;
  for (int i = 0; i < 8; i++) {
    new[4] |= ((old[8 + i / 4] >> i % 4 * 2 & 3) != 3) << i;
    copy_bytes(new + 32 + 16 * i, old + 28 + 10 * i, 10);
  }
  if (c->floating.length > 624) new[512] |= 1;
}

/* The frame begins with a return address and the handler's three arguments. */
#define frame_of(info, uc) ((byte *)(info) - 16)
#define move_frame(info, uc, shift)                                                                \
  ((uc)->uc_mcontext.fpregs = (void *)((byte *)(uc)->uc_mcontext.fpregs + (shift)))
#define was_interrupted(c) (((greg_t *)(c)->general.bytes)[REG_EAX] == -EINTR)

/* A handler starts with the direction flag clear, an empty x87 stack, and default rounding. */
static inline void call_handler(const struct context *c, const struct handler_call *call) {
  greg_t *r = c->general.bytes, *stacked = (greg_t *)call->frame;
  uint32_t *fp = c->floating.bytes;
  r[REG_EIP] = call->handler;
  r[REG_ESP] = (greg_t)call->frame;
  r[REG_EAX] = stacked[1] = call->signal;
  r[REG_EDX] = stacked[2] = (greg_t)call->info;
  r[REG_ECX] = stacked[3] = (greg_t)call->ucontext;
  r[REG_EFL] &= ~(0x400 | STEP_FLAG);
  fp[0] = 0x37f;
  fp[1] = 0;
  fp[2] = 0xffff;
  if (c->floating.length >= 624) fp[34] = 0x1f80;
}
