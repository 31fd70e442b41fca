/* The C library blocks every signal by system calls of its own: while it starts or ends a thread,
 * around posix_spawn, and for good in its helper threads. A trap met then would be fatal. So while
 * there is a debugger, each of those calls jumps to code that leaves the trap's signal out. The
 * debugger never sees the jumps. */
#include "libc.h"

#ifdef MASK_CALLS_HEADER
#include MASK_CALLS_HEADER

#include <sys/mman.h>

enum { PAGE = 4096, SITE_LIMIT = PAGE / STUB_SIZE };

static struct site {
  byte *call;
  size_t length;
  bool is_diverted;
  byte original[JUMP_SIZE];
} sites[SITE_LIMIT];

static size_t site_count;
/* One for each site, in order. They are kept for good, since a thread may be in one. */
static byte *stubs;

/* A dynamic library is near other mappings, and a static one near the nub's own data. */
static byte *room_near(const byte *code) {
  static byte own[PAGE] __attribute__((aligned(PAGE)));
  if (is_in_reach(code, own)) return own;
  byte *mapped = map_memory(code - (1 << 28), PAGE);
  return mapped && is_in_reach(code, mapped) ? mapped : NULL;
}

static void find_sites(void) {
  struct mapping library;
  if (!find_mapping((unsigned long)REAL(pthread_sigmask), &library)) return;
  byte *start = (byte *)library.start, *end = (byte *)library.end - CALL_LIMIT;
  stubs = room_near(start);
  if (!stubs) return;
  size_t count = 0;
  for (byte *at = start; at < end && count < SITE_LIMIT; at++) {
    size_t length = mask_call_at(at);
    if (!length || is_nubs_code((unsigned long)at)) continue;
    sites[count] = (struct site){.call = at, .length = length};
    copy_bytes(sites[count].original, at, JUMP_SIZE);
    make_stub(stubs + count++ * STUB_SIZE, at, length);
  }
  if (SYS(mprotect, stubs, PAGE, PROT_READ | PROT_EXEC) == 0) site_count = count;
}

void divert_mask_calls(void) {
  if (!stubs) find_sites();
  for (size_t i = 0; i < site_count; i++) {
    byte jump[JUMP_SIZE];
    make_jump(jump, sites[i].call, stubs + i * STUB_SIZE);
    sites[i].is_diverted = write_memory((unsigned long)sites[i].call, jump, JUMP_SIZE) == JUMP_SIZE;
  }
}

void restore_mask_calls(word address, word length) {
  for (struct site *site = sites; site < sites + site_count; site++) {
    unsigned long call = (unsigned long)site->call;
    if (!site->is_diverted || call + site->length <= address || call >= address + length) continue;
    write_memory(call, site->original, JUMP_SIZE);
    site->is_diverted = false;
  }
}

void hide_diversions(word address, byte *bytes, size_t length) {
  if (!site_count || address >= (unsigned long)sites[site_count - 1].call + JUMP_SIZE) return;
  for (struct site *site = sites; site < sites + site_count; site++)
    for (int i = 0; i < JUMP_SIZE && site->is_diverted; i++) {
      word offset = (unsigned long)site->call + i - address;
      if (offset < length) bytes[offset] = site->original[i];
    }
}

void leave_stub(const struct context *context) {
  size_t index = (counter_of(context) - (unsigned long)stubs) / STUB_SIZE;
  if (index < site_count) set_counter(context, (unsigned long)sites[index].call);
}

static bool emulates_mask_call(const struct context *context) {
  word set, old = read_set(context->mask);
  int how = CALL_HOW(context);
  if (host_read(CALL_SET(context), &set, sizeof set) != sizeof set) return false;
  if (!(set & BIT(TRAP_SIGNAL)) || (how != SIG_BLOCK && how != SIG_SETMASK)) return false;
  if (CALL_OLD_SET(context)) host_write(CALL_OLD_SET(context), &old, sizeof old);
  write_set(context->mask, changed_mask(old, how, set) & ~BIT(TRAP_SIGNAL));
  CALL_NUMBER(context) = 0;
  return true;
}

/* A step must neither follow one of the jumps, nor lose the signal or the flag that ends it. */
bool steps_by_emulation(const struct context *context) {
  unsigned long pc = counter_of(context);
  for (struct site *site = sites; site < sites + site_count; site++) {
    if (!site->is_diverted || (unsigned long)site->call != pc) continue;
    CALL_NUMBER(context) = SYS_rt_sigprocmask;
    set_counter(context, pc + JUMP_SIZE);
    return true;
  }
  long number = CALL_NUMBER(context);
  if ((number != SYS_rt_sigprocmask && number != SYS_rt_sigreturn) || !is_syscall_at(pc))
    return false;
  if (number == SYS_rt_sigreturn) FLAGS_TO_RESTORE(stack_pointer(context)) |= STEP_FLAG;
  if (number == SYS_rt_sigreturn || !emulates_mask_call(context)) return false;
  set_counter(context, pc + SYSCALL_SIZE);
  return true;
}

#else

void divert_mask_calls(void) {}

void restore_mask_calls(word address, word length) {
  (void)address;
  (void)length;
}

void hide_diversions(word address, byte *bytes, size_t length) {
  (void)address;
  (void)bytes;
  (void)length;
}

void leave_stub(const struct context *context) { (void)context; }

bool steps_by_emulation(const struct context *context) {
  (void)context;
  return false;
}

#endif
