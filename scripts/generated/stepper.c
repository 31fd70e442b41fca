/* stepper PROGRAM MAIN CODE-START CODE-END DATA-START DATA-END LIMIT [fill]
 *
 * Single-steps an x86-64 program from main until main returns. Before each instruction of the
 * program's own code it prints a line: the counter, then the place and new value of each word that
 * has changed. A place below 64 is a register, by its DWARF number. All numbers are hexadecimal.
 * With `fill`, each new frame starts full of 0xa5, so that unset variables can be told.
 * The exit status is 3 if the program takes more than LIMIT instructions. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_WORDS = 1 << 16, RED_ZONE = 128, FILLED = 2048, XMM0 = 17 };

static pid_t child;

static void require(int holds, const char *what) {
  if (holds) return;
  perror(what);
  exit(1);
}

static void advance(enum __ptrace_request how, struct user_regs_struct *r) {
  int status;
  require(ptrace(how, child, 0, 0) == 0 && waitpid(child, &status, 0) == child, "ptrace");
  require(WIFSTOPPED(status) && WSTOPSIG(status) == SIGTRAP, "the program went astray");
  ptrace(PTRACE_GETREGS, child, 0, r);
}

static void print_change(uint64_t place, uint64_t value, uint64_t *known) {
  if (value != *known) printf(" %lx %lx", place, value);
  *known = value;
}

static void print_registers(const struct user_regs_struct *r) {
  static uint64_t known[XMM0 + 16];
  const uint64_t general[] = {r->rax, r->rdx, r->rcx, r->rbx, r->rsi, r->rdi, r->rbp, r->rsp,
                              r->r8,  r->r9,  r->r10, r->r11, r->r12, r->r13, r->r14, r->r15};
  struct user_fpregs_struct f;
  ptrace(PTRACE_GETFPREGS, child, 0, &f);
  for (int i = 0; i < 16; i++) {
    print_change(i, general[i], &known[i]);
    uint64_t low = f.xmm_space[4 * i] | (uint64_t)f.xmm_space[4 * i + 1] << 32;
    print_change(XMM0 + i, low, &known[XMM0 + i]);
  }
}

/* `known` holds the words as they last were, from `end` downwards. */
static void print_memory(uint64_t start, uint64_t end, uint64_t *known) {
  static uint64_t now[MOST_WORDS];
  size_t count = (end - start) / 8;
  struct iovec here = {now, count * 8}, there = {(void *)start, count * 8};
  require(count <= MOST_WORDS && process_vm_readv(child, &here, 1, &there, 1, 0) >= 0, "read");
  for (size_t i = 0; i < count; i++) print_change(start + 8 * i, now[i], &known[count - 1 - i]);
}

static void fill_below(uint64_t sp) {
  char bytes[FILLED];
  memset(bytes, 0xa5, sizeof bytes);
  struct iovec here = {bytes, FILLED}, there = {(void *)(sp - FILLED), FILLED};
  require(process_vm_writev(child, &here, 1, &there, 1, 0) == FILLED, "write");
}

static void run_to(uint64_t address, struct user_regs_struct *r) {
  long code = ptrace(PTRACE_PEEKTEXT, child, address, 0);
  ptrace(PTRACE_POKETEXT, child, address, (code & ~0xffL) | 0xcc);
  advance(PTRACE_CONT, r);
  ptrace(PTRACE_POKETEXT, child, address, code);
  r->rip = address;
  ptrace(PTRACE_SETREGS, child, 0, r);
}

int main(int argc, char **argv) {
  static uint64_t data[MOST_WORDS], stack[MOST_WORDS];
  uint64_t numbers[6];
  require(argc >= 8, "arguments");
  for (int i = 0; i < 6; i++) numbers[i] = strtoul(argv[2 + i], 0, 16);
  const uint64_t entry = numbers[0], code_start = numbers[1], code_end = numbers[2];
  const uint64_t data_start = numbers[3] & ~7UL, data_end = (numbers[4] + 7) & ~7UL;

  child = fork();
  if (child == 0) {
    dup2(open("/dev/null", O_WRONLY), 1);
    ptrace(PTRACE_TRACEME, 0, 0, 0);
    execl(argv[1], argv[1], (char *)0);
    _exit(1);
  }
  waitpid(child, 0, 0);
  require(ptrace(PTRACE_SETOPTIONS, child, 0, PTRACE_O_EXITKILL) == 0, "ptrace");
  struct user_regs_struct r;
  run_to(entry, &r);
  const uint64_t top = r.rsp;
  uint64_t last_sp = top + 8;
  for (uint64_t steps = 0; r.rsp <= top; steps++) {
    if (steps == numbers[5]) return 3;
    if (r.rip < code_start || r.rip >= code_end) {
      /* A library's function has just been entered, and is not of interest. */
      uint64_t back = ptrace(PTRACE_PEEKDATA, child, r.rsp, 0);
      if (r.rsp == top) break;
      run_to(back, &r);
      last_sp = r.rsp;
      continue;
    }
    /* Something was pushed, and the next instruction is `push %rbp`: a function begins. */
    int opcode = ptrace(PTRACE_PEEKTEXT, child, r.rip, 0) & 0xff;
    if (argc > 8 && r.rsp == last_sp - 8 && opcode == 0x55) fill_below(r.rsp);
    printf("%llx", r.rip);
    print_registers(&r);
    print_memory(data_start, data_end, data);
    print_memory(r.rsp - RED_ZONE, top + 8, stack);
    putchar('\n');
    last_sp = r.rsp;
    advance(PTRACE_SINGLESTEP, &r);
  }
  return 0;
}
