/* Finding and diverting calls of rt_sigprocmask in x86-64 code; see linked/diversions.c. */

/* A call begins with `mov $14, %eax`, which has the length of the jump that replaces it. */
enum { JUMP_SIZE = 5, LEA_SIZE = 7, SYSCALL_SIZE = 2, CALL_LIMIT = 14, STUB_SIZE = 32 };

/* `lea DISPLACEMENT(BASE), %rsi`, where the base is neither rax, rcx nor rsi, and has no index. */
static inline bool loads_set(const byte *code) {
  return code[0] == 0x48 && code[1] == 0x8d &&
         (code[2] == 0x35 || code[2] == 0xb2 || code[2] == 0xb3 || code[2] == 0xb5);
}

/* The length of the call that begins here, or 0. */
static inline size_t mask_call_at(const byte *code) {
  if (code[0] != 0xb8 || code[1] != SYS_rt_sigprocmask || code[2] || code[3] || code[4]) return 0;
  size_t length = JUMP_SIZE + (loads_set(code + JUMP_SIZE) ? LEA_SIZE : 0);
  return code[length] == 0x0f && code[length + 1] == 0x05 ? length + SYSCALL_SIZE : 0;
}

static inline bool is_in_reach(const byte *from, const byte *to) {
  return from - to < 1l << 30 && to - from < 1l << 30;
}

static inline void add_to_displacement(byte *at, long more) {
  int32_t displacement;
  copy_bytes(&displacement, at, sizeof displacement);
  displacement += more;
  copy_bytes(at, &displacement, sizeof displacement);
}

static inline void make_jump(byte code[JUMP_SIZE], const byte *from, const byte *to) {
  copy_bytes(code, "\xe9\0\0\0\0", JUMP_SIZE);
  add_to_displacement(code + 1, to - (from + JUMP_SIZE));
}

/* As the system call, with SIGTRAP taken out of the set. It returns to the address in rcx. */
__attribute__((visibility("hidden"))) void set_mask_but_for_traps(void);
__asm__(".pushsection .text\n"
        ".type set_mask_but_for_traps, @function\n"
        "set_mask_but_for_traps:\n"
        "  .cfi_startproc; .cfi_def_cfa %rsp, 0; .cfi_register %rip, %rcx\n"
        "  lea -152(%rsp), %rsp; .cfi_def_cfa_offset 152\n" /* three words below the red zone */
        "  mov %rcx, 16(%rsp); .cfi_offset %rip, -136\n"
        "  mov %rsi, 8(%rsp)\n"
        "  test %rsi, %rsi; jz 1f\n"
        "  mov (%rsi), %rax; and $~0x10, %rax; mov %rax, (%rsp); mov %rsp, %rsi\n"
        "1:mov $14, %eax; syscall\n"
        "  mov 8(%rsp), %rsi; mov 16(%rsp), %rcx; .cfi_register %rip, %rcx\n"
        "  lea 152(%rsp), %rsp; .cfi_def_cfa_offset 0\n"
        "  jmp *%rcx\n"
        "  .cfi_endproc\n"
        ".size set_mask_but_for_traps, . - set_mask_but_for_traps\n"
        ".popsection");

/* The call's own `lea`, if it has one; `lea BACK(%rip), %rcx`; and a jump through the last word.
 * Each may be done twice, so a thread that is found here can be put back at the call. */
static inline void make_stub(byte *stub, const byte *call, size_t length) {
  void (*target)(void) = set_mask_but_for_traps;
  size_t moved = length - JUMP_SIZE - SYSCALL_SIZE;
  byte *rest = stub + moved;
  copy_bytes(stub, call + JUMP_SIZE, moved);
  if (moved && stub[2] == 0x35) add_to_displacement(stub + 3, call + JUMP_SIZE - stub);
  copy_bytes(rest, "\x48\x8d\x0d\0\0\0\0\xff\x25\0\0\0\0", LEA_SIZE + 6);
  add_to_displacement(rest + 3, call + length - (rest + LEA_SIZE));
  copy_bytes(rest + LEA_SIZE + 6, &target, sizeof target);
}

/* The registers of a system call. The result takes the number's place. */
#define CALL_REGISTER(c, name) ((greg_t *)(c)->general.bytes)[name]
#define CALL_NUMBER(c) CALL_REGISTER(c, REG_RAX)
#define CALL_HOW(c) CALL_REGISTER(c, REG_RDI)
#define CALL_SET(c) CALL_REGISTER(c, REG_RSI)
#define CALL_OLD_SET(c) CALL_REGISTER(c, REG_RDX)

/* The flags that rt_sigreturn will restore, from the frame at the stack pointer. */
#define FLAGS_TO_RESTORE(sp) ((ucontext_t *)(sp))->uc_mcontext.gregs[REG_EFL]
