/* What the tracer needs to know of patches on x86-64. src/arch/x86_64/patcher.ts writes them.
 *
 * A patch never uses the thread's stack. It finds the thread's slot by way of GS, which Linux
 * programs leave alone: the slot is at the base of GS plus SLOT_BIAS. If the base is 0, or any
 * pointer of the program's own, that sum is no usable address, and so the patch faults before it
 * has changed anything. */
#define HAS_PATCHES
#define SLOT_BIAS ((word)1 << 46)
#define SLOT_BASE(r) ((r)->gs_base)
/* Far from where the kernel puts mappings, and acceptable to the sanitizers. */
#define SHARED_AREA_HINT 0x7e9000000000
/* What /proc says of a thread that has one. */
#define SHADOW_STACK_STATUS "x86_Thread_features:\tshstk"
#define read_ticks() (__builtin_ia32_lfence(), __builtin_ia32_rdtsc())

struct saved_registers {
  word rax, flags, rcx, rdx, rsi;
  uint32_t mxcsr, spare;
  byte xmm14_and_15[32];
};

static inline void restore_first(registers *r, const struct saved_registers *saved) {
  r->rax = saved->rax;
}

/* LAHF has put five of the flags in the second byte, and SETO the sixth in the first. */
static inline void restore_general(registers *r, const struct saved_registers *saved) {
  enum { LAHF_FLAGS = 0xd5, OVERFLOW_FLAG = 0x800 };
  r->rcx = saved->rcx;
  r->rdx = saved->rdx;
  r->rsi = saved->rsi;
  r->eflags &= ~(word)(LAHF_FLAGS | OVERFLOW_FLAG);
  r->eflags |= (saved->flags >> 8 & LAHF_FLAGS) | (saved->flags & 1 ? OVERFLOW_FLAG : 0);
}

typedef struct user_fpregs_struct float_registers;

static inline void restore_floats(float_registers *f, const struct saved_registers *saved) {
  f->mxcsr = saved->mxcsr;
  copy_bytes(&f->xmm_space[14 * 4], saved->xmm14_and_15, sizeof saved->xmm14_and_15);
}

/* Just after a counter has been decremented. */
static inline bool went_negative(const registers *r) { return r->eflags & 0x80; }
