/* The bytecode of hit filters; src/expr/bytecode.ts emits it. It works on a stack of 64-bit words,
 * cannot store, and jumps only forwards, so it always ends and changes nothing. */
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
  TEXT /* of an address and a greatest length; it leaves the length, and then the bytes */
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

/* Replaces an address and a length at `top` with the text there, up to its zero or that length.
 * Its bytes are packed into words from the low end. Gives how many words it leaves. */
static int read_text(word *top, size_t room, bool *bad) {
  word address = top[0], most = top[1], length = 0;
  byte piece[64];
  for (size_t at = 0, got = 0; length < most; length++, at++) {
    if (at == got) {
      /* A piece lies within one page, so the text may end just before an unmapped one. */
      size_t size = sizeof piece - (address + length) % sizeof piece;
      got = host_read(address + length, piece, size);
      at = 0;
      if (!got) return fault(bad);
    }
    if (!piece[at]) break;
    if (1 + length / 8 == room) return fault(bad);
    if (length % 8 == 0) top[1 + length / 8] = 0;
    top[1 + length / 8] |= (word)piece[at] << length % 8 * 8;
  }
  top[0] = length;
  return address ? 1 + (length + 7) / 8 : fault(bad);
}

/* How many words an operation takes from the stack. */
static int arity(int operation) {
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
    else if (taken == 1) *top = unary(operation, *top, operand(&in, 1), &in.bad);
    else *top = binary(operation, top[0], top[1], &in.bad);
    depth++;
  }
  return in.bad ? -1 : depth;
}
