/* Calls, scopes and data of many kinds, among functions and variables that nothing uses. */

#include "describe.h"

volatile int noise = 3;
__thread int unused_per_thread = 71;
__thread int per_thread = 72;
int unused_total = 73;
struct link last = {30, BRIGHT, 5, 1000, 0};
static struct link first = {10, DARK, 2, 7, &last};
double ratios[3] = {0.5, 1.25, -8};
char motto[] = "exact";

/* other.c has the definitions that count. */
__attribute__((weak)) int limits[1] = {-1};
enum { REPLACED_LINE = __LINE__ + 2 };
__attribute__((weak)) int chosen(int n) {
  return n - noise;
}

enum { UNUSED_LINE = __LINE__ + 2 };
int unused_function(int n) {
  STIRRINGS(n)
  return n + unused_total + unused_per_thread;
}

/* A linker may fold the twins into one, so they cannot describe themselves. */
enum { TWIN_LEFT_LINE = __LINE__ + 2 };
SEPARATE int twin_left(int n) {
  return meet(n) * 3 + 1;
}

enum { TWIN_RIGHT_LINE = __LINE__ + 2 };
SEPARATE int twin_right(int n) {
  return meet(n) * 3 + 1;
}

#define CALL_TWIN(twin, file, at) \
  ({ \
    struct activation as __attribute__((cleanup(leave))) = {#twin, file, at, 0}; \
    printf("twin\t%s %s %d\n", #twin, file, at); \
    push(&as); \
    CALL(twin(noise)); \
  })

static SEPARATE long scopes(int count, double scale) {
  ENTER;
  static int calls = 100;
  long total = count * 7L;
  calls += count;
  {
    int count = noise + 1000;
    double scaled = scale * count;
    LOCAL(count, "%d", count);
    LOCAL(scaled, "%.17g", scaled);
    LOCAL(total, "%ld", total);
    LOCAL(calls, "%d", calls);
    HERE;
    total += count + (long)scaled;
  }
  total += CALL(stir(count));
  LOCAL(count, "%d", count);
  LOCAL(scale, "%.17g", scale);
  LOCAL(total, "%ld", total);
  HERE;
  return total + count + (long)scale + calls;
}

static SEPARATE void globals(void) {
  ENTER;
  per_thread += noise;
  ratios[1] += noise;
  motto[0] -= 32;
  last.key += noise;
  GLOBAL(noise, "%d", noise);
  GLOBAL(last, "{key = %d, shade = BRIGHT, low = %d, high = %d, next = (null)}", last.key, last.low,
         last.high);
  GLOBAL(first.next->key, "%d", first.next->key);
  GLOBAL(ratios, "{%g, %g, %g}", ratios[0], ratios[1], ratios[2]);
  GLOBAL(motto, "\"%s\"", motto);
  GLOBAL(sizeof(struct link), "%zu", sizeof(struct link));
  GLOBAL(DARK + BRIGHT, "%d", DARK + BRIGHT);
  FACT("thread", per_thread, "%d", per_thread);
  printf("call\tchosen\t%d\n", chosen(0));
  HERE;
}

/* Keeps the optimiser from taking the variables apart. */
void *volatile escaped;

int main(void) {
  ENTER;
  escaped = &first, escaped = ratios, escaped = motto, escaped = &per_thread;
  printf("unused function\tunused_function %s %d\n", __FILE__, UNUSED_LINE);
  printf("unused function\tunused_second unused.c 0\n");
  printf("replaced\tchosen %s %d\n", __FILE__, REPLACED_LINE);
  printf("unused variable\tunused_total\t73\n");
  printf("unused variable\tunused_per_thread\t71\n");
  printf("unused variable\tunused_after_bulk\t74\n");
  long sum = CALL(scopes(noise, noise * 0.5));
  CALL(globals());
  sum += CALL(walk(&first, noise & 1));
  sum += CALL_TWIN(twin_left, __FILE__, TWIN_LEFT_LINE);
  sum += CALL_TWIN(twin_right, __FILE__, TWIN_RIGHT_LINE);
  sum += CALL_TWIN(twin_far, "other.c", twin_far_line);
  sum += CALL(stir(4));
  CALL(describe_other());
  LOCAL(sum, "%ld", sum);
  HERE;
  printf("sum\t%ld\t%d\n", sum, noise);
  return 0;
}
