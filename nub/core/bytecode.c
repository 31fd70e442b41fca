/* The bytecode of hit filters; src/expr/bytecode.ts emits it. It works on a stack of 64-bit words,
 * cannot store, and jumps only forwards, so it always ends and changes nothing. */
#include "../machine/machine.h"
#include "filters.h"
#include "host.h"

enum operation {
  CONSTANT, /* 8 bytes */
  REGISTER, /* a 2-byte offset in the general set, and a size */
  LOAD,     /* a size */
  SIGNED,   /* a number of bits to extend from */
  UNSIGNED,
  UNLESS, /* 2 bytes to go forward by */
  JUMP,
  FAULT,
  ADD, SUBTRACT, MULTIPLY, AND, OR, XOR, EQUAL, LESS, BELOW, LEFT, RIGHT, RIGHT_SIGNED,
  DIVIDE, REMAINDER, DIVIDE_SIGNED, REMAINDER_SIGNED,
  TEXT,      /* of an address and a greatest length; it leaves the length, and then the bytes */
  SAME_TEXT, /* of two addresses; 2 bytes say within how many the texts must end or differ */
  /* These work on the bits of doubles. */
  REAL_ADD, REAL_SUBTRACT, REAL_MULTIPLY, REAL_DIVIDE, REAL_EQUAL, REAL_LESS, REAL_AT_MOST,
  WIDEN, NARROW, /* from the bits of a float, and to them */
  TO_REAL, TO_INTEGER,
  MATCH /* whether these bytes are at an address: a count, and then that many */
};

/* Marks the code as having faulted, and gives a value that nothing will use. */
static word fault(bool *bad) {
  *bad = true;
  return 0;
}

static word operand(struct reader *in, int size) {
  word value = 0;
  if (in->end - in->at < size) in->bad = true;
  else for (int i = 0; i < size; i++) value |= (word)*in->at++ << 8 * i;
  return value;
}

/* In the machine's own byte order. */
static word from_bytes(const byte *bytes, size_t size) {
  word value = 0;
  bool is_little = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
  for (size_t i = 0; i < size; i++) value = value << 8 | bytes[is_little ? size - 1 - i : i];
  return value;
}

static word binary(int operation, word a, word b, bool *bad) {
  bool shifts = operation >= LEFT && operation <= RIGHT_SIGNED, divides = operation >= DIVIDE;
  if ((shifts && b > 63) || (divides && (b == 0 || b == (word)-1))) operation = FAULT;
  switch (operation) {
  case ADD: return a + b;
  case SUBTRACT: return a - b;
  case MULTIPLY: return a * b;
  case AND: return a & b;
  case OR: return a | b;
  case XOR: return a ^ b;
  case EQUAL: return a == b;
  case LESS: return (int64_t)a < (int64_t)b;
  case BELOW: return a < b;
  case LEFT: return a << b;
  case RIGHT: return a >> b;
  case RIGHT_SIGNED: return (int64_t)a >> b;
  case DIVIDE: return a / b;
  case REMAINDER: return a % b;
  case DIVIDE_SIGNED: return (int64_t)a / (int64_t)b;
  case REMAINDER_SIGNED: return (int64_t)a % (int64_t)b;
  default: return fault(bad);
  }
}

static word unary(int operation, word a, word size, bool *bad) {
  byte bytes[8];
  if (size < 1 || size > (operation == LOAD ? 8 : 64)) return fault(bad);
  if (operation == LOAD)
    return host_read(a, bytes, size) == size ? from_bytes(bytes, size) : fault(bad);
  a <<= 64 - size;
  return operation == SIGNED ? (word)((int64_t)a >> (64 - size)) : a >> (64 - size);
}

static word read_register(struct reader *in, struct block registers) {
  word offset = operand(in, 2), size = operand(in, 1);
  if (size > 8 || offset + size > registers.length) return fault(&in->bad);
  return from_bytes(registers.bytes + offset, size);
}

/* A piece lies within one page, so a text may end just before an unmapped one. */
struct text_reader {
  word start, length;
  byte piece[64];
};

/* -1 if there is none. */
static int byte_at(struct text_reader *text, word address) {
  if (address - text->start >= text->length) {
    text->start = address;
    size_t size = sizeof text->piece - address % sizeof text->piece;
    text->length = host_read(address, text->piece, size);
  }
  return text->length ? text->piece[address - text->start] : -1;
}

/* Replaces an address and a length at `top` with the text there, up to its zero or that length.
 * Its bytes are packed into words from the low end. Gives how many words it leaves. */
static int read_text(word *top, size_t room, bool *bad) {
  word address = top[0], most = top[1], length = 0;
  struct text_reader text;
  text.start = text.length = 0;
  for (; length < most; length++) {
    int found = byte_at(&text, address + length);
    if (found < 0) return fault(bad);
    if (!found) break;
    if (1 + length / 8 == room) return fault(bad);
    if (length % 8 == 0) top[1 + length / 8] = 0;
    top[1 + length / 8] |= (word)found << length % 8 * 8;
  }
  top[0] = length;
  return address ? 1 + (length + 7) / 8 : fault(bad);
}

static word same_text_at(word a, word b, word most, bool *bad) {
  struct text_reader first, second;
  first.start = first.length = second.start = second.length = 0;
  for (word i = 0; i < most; i++) {
    int one = byte_at(&first, a + i), other = byte_at(&second, b + i);
    if (one < 0 || other < 0) break;
    if (one != other || !one) return one == other;
  }
  return fault(bad);
}

static word match(struct reader *in, word address) {
  struct text_reader text;
  text.start = text.length = 0;
  bool is_same = true;
  for (word i = 0, count = operand(in, 1); i < count; i++) {
    int wanted = operand(in, 1), found = is_same ? byte_at(&text, address + i) : 0;
    if (found < 0) return fault(&in->bad);
    is_same &= found == wanted;
  }
  return is_same;
}

#ifdef EVALUATES_REALS
union real {
  word bits;
  double value;
};

union short_real {
  uint32_t bits;
  float value;
};

static word bits_of(double value) { return (union real){.value = value}.bits; }

static word real(int operation, word a, word b, bool *bad) {
  double x = (union real){a}.value, y = (union real){b}.value;
  switch (operation) {
  case REAL_ADD: return bits_of(x + y);
  case REAL_SUBTRACT: return bits_of(x - y);
  case REAL_MULTIPLY: return bits_of(x * y);
  case REAL_DIVIDE: return bits_of(x / y);
  case REAL_EQUAL: return x == y;
  case REAL_LESS: return x < y;
  case REAL_AT_MOST: return x <= y;
  case WIDEN: return bits_of((union short_real){a}.value);
  case NARROW: return (union short_real){.value = x}.bits;
  case TO_REAL: return bits_of((int64_t)a);
  case TO_INTEGER: return x > -0x1p63 && x < 0x1p63 ? (word)(int64_t)x : fault(bad);
  default: return fault(bad);
  }
}
#else
static word real(int operation, word a, word b, bool *bad) {
  return (void)operation, (void)a, (void)b, fault(bad);
}
#endif

/* How many words an operation takes from the stack. */
static int arity(int operation) {
  if (operation >= WIDEN) return 1;
  if (operation >= ADD) return 2;
  return operation >= LOAD && operation <= UNLESS ? 1 : 0;
}

int run_code(const struct code *code, struct block registers, word *stack) {
  struct reader in = {code->bytes, code->bytes + code->length, false};
  int depth = 0;
  while (in.at < in.end && !in.bad) {
    int operation = *in.at++;
    int taken = arity(operation);
    if (depth < taken || depth == VALUE_LIMIT || operation == FAULT) return -1;
    depth -= taken;
    word *top = stack + depth;
    if (operation == UNLESS || operation == JUMP) {
      word distance = operand(&in, 2);
      if (distance > (word)(in.end - in.at)) return -1;
      if (operation == JUMP || !*top) in.at += distance;
      continue;
    }
    if (operation == TEXT) {
      depth += read_text(top, VALUE_LIMIT - depth, &in.bad);
      continue;
    }
    if (operation == CONSTANT) *top = operand(&in, 8);
    else if (operation == REGISTER) *top = read_register(&in, registers);
    else if (operation == MATCH) *top = match(&in, *top);
    else if (operation == SAME_TEXT) *top = same_text_at(top[0], top[1], operand(&in, 2), &in.bad);
    else if (operation >= REAL_ADD) *top = real(operation, top[0], top[taken - 1], &in.bad);
    else if (taken == 1) *top = unary(operation, *top, operand(&in, 1), &in.bad);
    else *top = binary(operation, top[0], top[1], &in.bad);
    depth++;
  }
  return in.bad ? -1 : depth;
}
