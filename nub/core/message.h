/* Reading and writing the fields of a frame, within bounds and without allocating. */
#ifndef LDB_MESSAGE_H
#define LDB_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint64_t word;
typedef unsigned char byte;

struct block {
  const byte *bytes;
  size_t length;
};

/* Reading past the end gives zeros and sets `bad`, so a handler checks once, before it acts. */
struct reader {
  const byte *at, *end;
  bool bad;
};

word take_word(struct reader *in);
struct block take_block(struct reader *in);

/* One outgoing frame is built at a time. */
void begin_frame(int kind);
void put_word(word value);
void put_block(const void *bytes, size_t length);
void put_text(const char *text);
/* Room for a block of at most TRANSFER_LIMIT bytes, which close_block then keeps. */
byte *open_block(void);
void close_block(size_t length);
struct block end_frame(void);

void copy_bytes(void *to, const void *from, size_t length);

#endif
