/* The program's memory, which is also ours: touched only once the kernel has said that it may be.
 */
#include "linked.h"

#include <sys/mman.h>

enum { PROBE = 4096, OPEN_LIMIT = 64, NOT_A_HOW = 99, PRIVATE_COMPARE_AND_REQUEUE = 132 };

/* Code stays writable while there is a debugger, since passing a trap writes twice. */
static struct mapping opened[OPEN_LIMIT];
static size_t opened_count;

/* The kernel reads the set before it finds the request senseless. QEMU reads it itself, and dies if
 * the page lies past the end of a mapped file; but it leaves a futex's word to the kernel. */
static bool is_readable(word address) {
  unsigned long page = (unsigned long)address & -PROBE;
  if (address != (unsigned long)address || !page) return false;
  if (is_emulated() && SYS(futex, page, PRIVATE_COMPARE_AND_REQUEUE, 0, 0, page) == -EFAULT)
    return false;
  return SYS(rt_sigprocmask, NOT_A_HOW, page, 0, KERNEL_SET_SIZE) != -EFAULT;
}

/* The build gives the nub's code sections of its own, and the linker marks their bounds. */
extern __attribute__((weak, visibility("hidden"))) const byte __start_ldb_text[], __stop_ldb_text[],
    __start_ldb_stand_ins[], __stop_ldb_stand_ins[];

bool is_stand_in(unsigned long address) {
  return address >= (unsigned long)__start_ldb_stand_ins &&
         address < (unsigned long)__stop_ldb_stand_ins;
}

bool is_nubs_code(unsigned long address) {
  return is_stand_in(address) ||
         (address >= (unsigned long)__start_ldb_text && address < (unsigned long)__stop_ldb_text);
}

/* Asks the kernel to store the signal mask in each page. */
bool is_writable(byte *start, size_t size) {
  for (unsigned long at = (unsigned long)start; at - (unsigned long)start < size;
       at = (at | (PROBE - 1)) + 1)
    if (SYS(rt_sigprocmask, SIG_BLOCK, NULL, at, KERNEL_SET_SIZE) != 0) return false;
  return true;
}

byte *map_memory(const void *near, size_t size) {
  long arguments[] = {(long)near, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0};
#ifdef MMAP_TAKES_A_BLOCK
  long start = SYS(mmap, arguments);
#else
  long start = SYS(mmap, arguments[0], arguments[1], arguments[2], arguments[3], arguments[4]);
#endif
  return start < 0 && start > -PROBE ? NULL : (byte *)start;
}

size_t host_read(word address, void *bytes, size_t length) {
  size_t done = 0;
  while (done < length && is_readable(address + done)) {
    size_t part = PROBE - (size_t)(address + done) % PROBE;
    if (part > length - done) part = length - done;
    copy_bytes((byte *)bytes + done, (byte *)(unsigned long)address + done, part);
    done += part;
  }
  hide_diversions(address, bytes, done);
  return done;
}

static bool find_mapping_in(const char *path, unsigned long address, struct mapping *found) {
  static char chunk[4096];
  char line[64];
  size_t used = 0;
  long file = open_file(path, O_RDONLY), length;
  bool is_found = false;
  while (!is_found && (length = SYS(read, file, chunk, sizeof chunk)) > 0)
    for (long i = 0; i < length && !is_found; i++) {
      if (used < sizeof line - 1) line[used++] = chunk[i];
      if (chunk[i] != '\n') continue;
      const char *at = line;
      line[used] = 0;
      used = 0;
      found->start = scan_number(&at, 16);
      at++;
      found->end = scan_number(&at, 16);
      found->protection =
          PROT_READ | (at[2] == 'w' ? PROT_WRITE : 0) | (at[3] == 'x' ? PROT_EXEC : 0);
      is_found = address >= found->start && address < found->end;
    }
  SYS(close, file);
  return is_found;
}

/* QEMU rewrites only the first, which is empty once the main thread has left. */
bool find_mapping(unsigned long address, struct mapping *found) {
  return find_mapping_in("/proc/self/maps", address, found) ||
         (!is_emulated() && find_mapping_in("/proc/thread-self/maps", address, found));
}

static bool protect(struct mapping m, int more) {
  return SYS(mprotect, m.start, m.end - m.start, m.protection | more) == 0;
}

/* QEMU may list no mapping as executable, not even this code's own. */
static bool maps_hide_code(void) {
  static struct mapping own;
  return (own.end || find_mapping((unsigned long)maps_hide_code, &own)) &&
         !(own.protection & PROT_EXEC);
}

/* Within one mapping. */
static size_t write_part(unsigned long address, const byte *bytes, size_t length) {
  struct mapping m, *known = opened;
  while (known < opened + opened_count && (address < known->start || address >= known->end))
    known++;
  bool is_known = known < opened + opened_count;
  if (is_known) m = *known;
  else if (!find_mapping(address, &m)) return 0;
  if (!(m.protection & PROT_WRITE) && maps_hide_code()) m.protection |= PROT_EXEC;
  /* Even a known mapping may have been unloaded and another put in its place. */
  bool is_closed = !(m.protection & PROT_WRITE);
  if (is_closed && !protect(m, PROT_WRITE)) return 0;
  if (length > m.end - address) length = m.end - address;
  copy_bytes((byte *)address, bytes, length);
  if (m.protection & PROT_EXEC) flush_code((char *)address, (char *)address + length);
  if (!is_closed || is_known) return length;
  if (m.protection & PROT_EXEC && opened_count < OPEN_LIMIT) opened[opened_count++] = m;
  else protect(m, 0);
  return length;
}

size_t write_memory(word address, const void *bytes, size_t length) {
  size_t done = 0;
  for (size_t part = 1; done < length && part && is_readable(address + done); done += part)
    part = write_part(address + done, (const byte *)bytes + done, length - done);
  return done;
}

size_t host_write(word address, const void *bytes, size_t length) {
  restore_mask_calls(address, length);
  return write_memory(address, bytes, length);
}

void close_code_pages(void) {
  while (opened_count) protect(opened[--opened_count], 0);
}

/* Compilers call these of their own accord, and the C library's may hold traps. */
void *memcpy(void *to, const void *from, size_t length) {
  copy_bytes(to, from, length);
  return to;
}

void *memset(void *to, int value, size_t length) {
  for (size_t i = 0; i < length; i++) ((volatile byte *)to)[i] = value;
  return to;
}
