/* Mappings of ours in the program. No child inherits them, and no core has them. */
#include "scratch.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include "borrow.h"
#include "program.h"

#ifdef HAS_PATCHES
/* Older C libraries lack these names. */
enum { UNLESS_IN_USE = 0x100000, CLOSE_ON_EXEC = 1 };

static struct mapping {
  word address, length;
} *mappings;
static size_t mapping_count;

/* A kernel that does not know UNLESS_IN_USE may put the mapping elsewhere. */
static word map(struct thread *t, word address, word length, int protection, int flags, long file) {
  long got = borrowed_call(t, SYS_mmap, (word[6]){address, length, protection, flags, file});
  if (got < 0) return 0;
  mappings = allocate(mappings, (mapping_count + 1) * sizeof *mappings);
  mappings[mapping_count++] = (struct mapping){got, length};
  if ((flags & UNLESS_IN_USE) && (word)got != address) return 0;
  bool is_hidden = inject_syscall(t, SYS_madvise, got, length, MADV_DONTFORK, 0) &&
                   inject_syscall(t, SYS_madvise, got, length, MADV_DONTDUMP, 0);
  return is_hidden ? got : 0;
}

word map_code(struct thread *t, word address, word length) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | UNLESS_IN_USE;
  return map(t, address, length, PROT_READ | PROT_EXEC, flags, -1);
}

/* To pass the limit on a file's size would end the tracer by a signal. */
static void *map_here(const struct thread *t, long file, word length) {
  char path[64];
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur < length) return MAP_FAILED;
  snprintf(path, sizeof path, "/proc/%d/fd/%ld", t->id, file);
  int same = open(path, O_RDWR | O_CLOEXEC);
  if (same < 0) return MAP_FAILED;
  void *memory = MAP_FAILED;
  if (ftruncate(same, length) == 0)
    memory = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, same, 0);
  close(same);
  return memory;
}

/* The program has the file open only while all its threads are stopped. */
word map_shared(struct thread *t, word hint, word length, word empty_text, void **ours) {
  long file = borrowed_call(t, SYS_memfd_create, (word[6]){empty_text, CLOSE_ON_EXEC});
  if (file < 0) return 0;
  void *memory = map_here(t, file, length);
  word address = 0;
  if (memory != MAP_FAILED)
    address = map(t, hint, length, PROT_READ | PROT_WRITE, MAP_SHARED, file);
  inject_syscall(t, SYS_close, file, 0, 0, 0);
  if (address) *ours = memory;
  else if (memory != MAP_FAILED) munmap(memory, length);
  return address;
}

void unmap_scratch(void) {
  struct thread *t = mapping_count ? thread_to_borrow() : NULL;
  if (!t || is_confined(t)) return;
  while (mapping_count) {
    struct mapping last = mappings[--mapping_count];
    inject_syscall(t, SYS_munmap, last.address, last.length, 0, 0);
  }
}

void forget_scratch(void) { mapping_count = 0; }
#endif
