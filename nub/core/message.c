/* The fields of a frame. */
#include "message.h"

#include "protocol.h"

enum { LENGTH_SIZE = 4, WORD_SIZE = 8 };

static byte frame[LENGTH_SIZE + FRAME_LIMIT];
static size_t used;

/* Forwards, so that it can also move bytes down. */
void copy_bytes(void *to, const void *from, size_t length) {
  typedef long __attribute__((may_alias)) unit;
  size_t i = 0;
  if (((uintptr_t)to | (uintptr_t)from) % sizeof(unit) == 0)
    for (; i + sizeof(unit) <= length; i += sizeof(unit))
      *(unit *)((byte *)to + i) = *(const unit *)((const byte *)from + i);
  for (; i < length; i++) ((byte *)to)[i] = ((const byte *)from)[i];
}

word take_word(struct reader *in) {
  word value = 0;
  if (in->end - in->at < WORD_SIZE) {
    in->bad = true;
    return 0;
  }
  for (int i = 0; i < WORD_SIZE; i++) value |= (word)*in->at++ << 8 * i;
  return value;
}

struct block take_block(struct reader *in) {
  word length = take_word(in);
  struct block block = {in->at, 0};
  if (length > (word)(in->end - in->at)) in->bad = true;
  else block.length = length;
  in->at += block.length;
  return block;
}

static void encode(byte *to, word value, int size) {
  for (int i = 0; i < size; i++) to[i] = (byte)(value >> 8 * i);
}

void begin_frame(int kind) {
  frame[LENGTH_SIZE] = (byte)kind;
  used = LENGTH_SIZE + 1;
}

void put_word(word value) {
  if (used + WORD_SIZE > sizeof frame) return;
  encode(frame + used, value, WORD_SIZE);
  used += WORD_SIZE;
}

byte *open_block(void) { return frame + used + WORD_SIZE; }

void close_block(size_t length) {
  put_word(length);
  used += length;
}

void put_block(const void *bytes, size_t length) {
  if (used + WORD_SIZE + length > sizeof frame) return;
  copy_bytes(open_block(), bytes, length);
  close_block(length);
}

void put_text(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  put_block(text, length);
}

struct block end_frame(void) {
  encode(frame, used - LENGTH_SIZE, LENGTH_SIZE);
  return (struct block){frame, used};
}
