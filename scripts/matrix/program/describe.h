/* How the program describes itself. Each line that it prints is a fact for a debugger to match. */

#include <stdio.h>

#ifdef __clang__
#define SEPARATE __attribute__((noinline))
#else
#define SEPARATE __attribute__((noipa))
#endif
#define INLINED static inline __attribute__((always_inline))

/* The program keeps a stack of its own, with the line that each function has got to. */
struct activation {
  const char *function;
  const char *file;
  int line;
  struct activation *caller;
};

void enter(struct activation *self);
void leave(struct activation *self);
void push(struct activation *self);
void here(struct activation *self, int line);

#define ENTER \
  struct activation self __attribute__((cleanup(leave))) = {__func__, __FILE__, __LINE__, 0}; \
  enter(&self)
#define CALL(call) (self.line = __LINE__, call)

/* A breakpoint goes on each line that has this. The values printed since the last must show. */
#define HERE here(&self, __LINE__)

/* Only a local's value may be optimised out. */
#define LOCAL(expression, ...) FACT("local", expression, __VA_ARGS__)
#define GLOBAL(expression, ...) FACT("global", expression, __VA_ARGS__)
#define FACT(kind, expression, format, ...) \
  printf(kind "\t" #expression "\t" format "\n", __VA_ARGS__)

enum shade { DARK = -1, PLAIN, BRIGHT = 40 };

struct link {
  int key;
  enum shade shade;
  unsigned low : 3, high : 11;
  struct link *next;
};

extern volatile int noise;

/* It has copies both in live code and all through code that the linker may discard. */
INLINED int stir(int amount) {
  ENTER;
  noise += amount;
  LOCAL(amount, "%d", amount);
  HERE;
  return noise + amount;
}

#define FOUR(code) code code code code
#define PADDING FOUR(FOUR(noise ^= 0x01010101;))
#define STIRRINGS(n) FOUR(FOUR(n = stir(n); PADDING))

int walk(struct link *list, int depth);
int chosen(int n);
int meet(int n);
int twin_far(int n);
extern const int twin_far_line;
void describe_other(void);
