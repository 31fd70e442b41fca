/* Protected pages: watched memory made read-only, so that a write to it faults; or, while reads are
 * watched, made inaccessible. */
#include "pages.h"

#include <sys/mman.h>
#include <sys/syscall.h>

#include "../core/host.h"
#include "../core/serve.h"
#include "borrow.h"
#include "linux.h"
#include "program.h"
#include "threads.h"

#define GET_RSEQ_CONFIGURATION 0x420f /* older C libraries lack the name */

/* A run of pages. Its protection is the program's own, read afresh at each closing. */
struct run {
  word start, end;
  int protection;
};

static struct run *wanted, *closable;
static size_t wanted_count, closable_count;
static bool closed, failed, is_in_doubt, hides_reads;

static void append(struct run **runs, size_t *count, struct run run) {
  *runs = allocate(*runs, (*count + 1) * sizeof run);
  (*runs)[(*count)++] = run;
}

static bool overlaps(const struct run *runs, size_t count, word address, word length) {
  for (size_t i = 0; i < count; i++)
    if (address < runs[i].end && (address >= runs[i].start || length > runs[i].start - address))
      return true;
  return false;
}

void protect_range(word address, word length) {
  word page = sysconf(_SC_PAGESIZE);
  struct run run = {address & -page, (address + length + page - 1) & -page, 0};
  append(&wanted, &wanted_count, run);
}

void protect_from_reads(void) { hides_reads = true; }

bool pages_hide_reads(void) { return hides_reads; }

void forget_pages(void) {
  wanted_count = closable_count = 0;
  closed = failed = hides_reads = false;
}

bool pages_closed(void) { return closed; }

bool near_watched_page(word address, word length) {
  return overlaps(wanted, wanted_count, address, length);
}

bool is_protection_fault(const siginfo_t *info) {
  return closed && info->si_signo == SIGSEGV && info->si_code == SEGV_ACCERR &&
         overlaps(closable, closable_count, (uintptr_t)info->si_addr, 1);
}

/* The kernel writes a thread's rseq area whenever it is rescheduled, and kills it if it cannot.
 * That area lies beside the thread's local variables. */
static bool covers_rseq_area(const struct thread *t) {
  struct { uint64_t address; uint32_t size, signature, flags, pad; } rseq = {0};
  ptrace(GET_RSEQ_CONFIGURATION, t->id, sizeof rseq, &rseq);
  return rseq.address && near_watched_page(rseq.address, rseq.size);
}

/* With these the kernel writes to the program's buffers between its system calls. */
static bool has_asynchronous_io(void) {
  char line[512];
  bool found = false;
  FILE *maps = open_maps(host_live_thread());
  while (maps && !found && fgets(line, sizeof line, maps))
    found = strstr(line, "[io_uring]") || strstr(line, "/[aio]");
  if (maps) fclose(maps);
  return found;
}

/* All threads are stopped. Pages that have once been found unsafe are watched by stepping. */
bool check_pages_are_safe(void) {
#ifndef OBSERVES_SYSCALLS
  failed = true;
#endif
  is_in_doubt = false;
  EACH_THREAD(t) failed |= covers_rseq_area(t) || is_confined(t);
  /* A fault would make the kernel stop ignoring its signal. */
  failed |= (status_field(host_live_thread(), "SigIgn", 16) & signal_bit(SIGSEGV)) != 0;
  failed |= has_asynchronous_io();
  return !failed;
}

void doubt_pages_are_safe(void) { is_in_doubt = true; }

bool pages_can_close(void) { return !failed; }

static int withheld(void) { return PROT_WRITE | (hides_reads ? PROT_READ : 0); }

static int protection_of(const char *modes) {
  return (modes[0] == 'r' ? PROT_READ : 0) | (modes[1] == 'w' ? PROT_WRITE : 0) |
         (modes[2] == 'x' ? PROT_EXEC : 0);
}

static void find_closable_parts(void) {
  char modes[5];
  unsigned long long start, end;
  FILE *maps = open_maps(host_live_thread());
  closable_count = 0;
  while (maps && fscanf(maps, "%llx-%llx %4s%*[^\n]", &start, &end, modes) == 3)
    for (struct run *w = wanted; w < wanted + wanted_count; w++) {
      struct run part = {w->start > start ? w->start : start, w->end < end ? w->end : end,
                         protection_of(modes)};
      if (part.start >= part.end || !(part.protection & withheld())) continue;
      append(&closable, &closable_count, part);
      /* Code that can run can be read, and the code that we borrow must be able to run. */
      failed |= hides_reads && (part.protection & PROT_EXEC);
    }
  if (maps) fclose(maps);
}

static bool protect(int without) {
  struct thread *t = thread_to_borrow();
  bool done = t != NULL;
  for (struct run *g = closable; t && g < closable + closable_count; g++) {
    int protection = g->protection & ~without;
    done &= inject_syscall(t, SYS_mprotect, g->start, g->end - g->start, protection, 0);
  }
  return done;
}

/* The world is settled. */
void set_pages_closed(bool close) {
  if (close && is_in_doubt && !check_pages_are_safe()) return;
  if (close) find_closable_parts();
  if (close && failed) return;
  closed = protect(close ? withheld() : 0) && close;
  if (close && !closed) {
    protect(0);
    failed = true;
  }
}
