/* Files, time and text, by raw system calls and without allocating. */
#include "system.h"

void add_text(struct text *text, const char *more) {
  while (*more && text->length < sizeof text->bytes - 1) text->bytes[text->length++] = *more++;
  text->bytes[text->length] = 0;
}

void add_number(struct text *text, word number, int base) {
  if (number >= (word)base) add_number(text, number / base, base);
  add_text(text, (char[]){"0123456789abcdef"[number % base], 0});
}

word scan_number(const char **at, int base) {
  word number = 0;
  for (;; ++*at) {
    int c = **at, digit = base;
    if (c >= '0' && c <= '9') digit = c - '0';
    else if (c >= 'a') digit = c - 'a' + 10;
    if (digit >= base) return number;
    number = number * base + digit;
  }
}

bool same_text(const char *a, const char *b) {
  while (*a && *a == *b) {
    a++;
    b++;
  }
  return *a == *b;
}

void complain(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  SYS(write, 2, text, length);
}

long open_file(const char *path, int flags) {
  return SYS(openat, AT_FDCWD, path, flags | O_CLOEXEC, 0600);
}

size_t read_file(const char *path, void *bytes, size_t size) {
  long file = open_file(path, O_RDONLY);
  if (file < 0) return 0;
  long length = SYS(read, file, bytes, size);
  SYS(close, file);
  return length < 0 ? 0 : length;
}

size_t read_proc(long id, const char *name, void *bytes, size_t size) {
  struct text path = {"/proc/", 6};
  add_number(&path, id, 10);
  add_text(&path, "/");
  add_text(&path, name);
  return read_file(path.bytes, bytes, size);
}

word nanoseconds(int clock) {
  long time[2] = {0};
  SYS(clock_gettime, clock, time);
  return (word)time[0] * 1000000000 + time[1];
}

void wait_for(struct pollfd *interests, size_t count, long milliseconds) {
  long time[2] = {milliseconds / 1000, milliseconds % 1000 * 1000000};
  for (size_t i = 0; i < count; i++) interests[i].revents = 0;
  SYS(ppoll, interests, count, milliseconds < 0 ? NULL : time);
}
