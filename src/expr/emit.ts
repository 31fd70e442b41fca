// The back end: the typed tree as a PostScript procedure, which takes an abstract memory.
//
// A scalar's value is a PostScript number; a complex value is an array of two; any other value is
// an immediate location that holds a copy of its bytes.

import { Character, executableName, Name, PsArray, procedure, type Value } from '../ps/objects.ts';
import type { CType } from '../symbols/table/type.ts';
import { BINARY_OPERATORS } from './syntax.ts';
import { bitsOf, contains, isPlace, isScalar, type Place, type Typed } from './tree.ts';

/** Code under construction. A string is one or more executable names, parted by spaces. */
type Code = Exclude<Value, string> | string | Code[];

/** A script's loop compiles its expressions at each turn, and `flatMap` is too slow for that. */
function flatten(piece: Code, values: Value[] = []): Value[] {
  if (Array.isArray(piece)) for (const part of piece) flatten(part, values);
  else if (typeof piece !== 'string') values.push(piece);
  else for (const name of piece.split(' ')) values.push(executableName(name));
  return values;
}

const block = (...pieces: Code[]): PsArray => procedure(...flatten(pieces));

const sizeOf = (type: CType): bigint => BigInt(type.size ?? 0);

const memoryType = (type: CType): Code =>
  (type.is('complex') ? type.target : type).memoryType ?? null;

/** Brings an integer into the range of its type. */
const wrap = (type: CType, bits = BigInt(type.width)): Code => [
  bits,
  type.isSigned ? 'SignExtend' : 'ZeroExtend',
];

/** Code that takes a location and leaves the value there. */
function fetch(type: CType): Code {
  if (type.is('void', 'function')) return 'pop null';
  if (type.is('complex')) return ['&m exch', type.dict, 'Complex.Fetch'];
  if (!isScalar(type)) return ['&m exch', sizeOf(type), 'Memory.Snapshot'];
  const isPadded = type.width !== (type.size ?? 0) * 8;
  const fitted = type.isSigned || isPadded ? wrap(type) : [];
  const checked = type.isInDoubt ? [type.dict, 'C.Certain'] : [];
  return ['&m exch', memoryType(type), 'Memory.Fetch', fitted, checked];
}

/** Code that takes a location and a value, and stores the value there. */
function store(type: CType): Code {
  if (type.is('complex')) return ['&m', 3n, 1n, 'roll', type.dict, 'Complex.Store'];
  const move = isScalar(type) ? [memoryType(type), 'Memory.Store'] : [sizeOf(type), 'Memory.Copy'];
  return ['&m', 3n, 1n, 'roll', move];
}

/** Code that leaves the node's location, making one for a value that has none. */
function location(node: Typed): Code {
  if (isPlace(node)) return place(node);
  if (node.type.is('void')) return [value(node), 'pop', 0n, 'Immediate'];
  if (node.op === 'call' && isScalar(node.type)) return call(node);
  if (!isScalar(node.type)) return value(node);
  return [sizeOf(node.type), 'Scratch dup', value(node), store(node.type)];
}

/** Runs `body` with a name for what `operand` leaves on the stack. */
const defining = (name: string, operand: Code, ...body: Code[]): Code => [
  operand,
  2n,
  'dict begin',
  new Name(name),
  'exch def',
  body,
  'end',
];

/** Runs `body` with the location on the stack known as `&held`. */
const holding = (...body: Code[]): Code => defining('&held', [], body);

/** Whether a pointer lies in a variable that may have none of its own, but only a target. */
function mayBeSynthetic(node: Typed): boolean {
  if (node.op === 'part') return !node.bits && mayBeSynthetic(node.whole);
  if (node.op === 'deref') return mayBeSynthetic(node.pointer);
  if (node.op !== 'variable') return false;
  return node.where.alternatives.some(({ operations }) =>
    operations.some(({ name }) => name === 'implicit_pointer'),
  );
}

/** Code that leaves the location to which a pointer points. */
function pointee(pointer: Typed): Code {
  if (isPlace(pointer) && mayBeSynthetic(pointer) && pointer.type.is('pointer'))
    return ['&m', place(pointer), sizeOf(pointer.type), 'Pointee'];
  if (pointer.op === 'binary' && mayBeSynthetic(pointer.left)) {
    const distance = [value(pointer.right), sizeOf(pointer.type) * 8n, 'SignExtend'];
    return [pointee(pointer.left), distance, pointer.operator === '-' ? 'neg' : [], 'Shifted'];
  }
  return [value(pointer), Character.of('d'), 'Absolute'];
}

/** Code that leaves a value as printers take it. */
const triple = (node: Typed): Code => ['&m', location(node), node.type.dict];

function fullExpression({ body, cleanups }: Place & { op: 'full' }): Code {
  const cleaning = cleanups.map(({ index, action }) => {
    const made = ['&made', BigInt(index)];
    return [made, 'known', block(made, 'get', holding(value(action), 'pop')), 'if'];
  });
  return [isScalar(body.type) ? snapshot(body) : location(body), cleaning];
}

function place(node: Place): Code {
  switch (node.op) {
    case 'variable':
      return ['&m', node.where, sizeOf(node.type), 'Locate'];
    case 'located':
      return node.location;
    case 'deref':
      return pointee(node.pointer);
    case 'virtual':
      return ['&m', location(node.whole), node.slot, 'VirtualBase'];
    case 'printed': {
      const { argument, takesNumber, whole, code } = node;
      const given = argument && (takesNumber ? value(argument) : triple(argument));
      return [given ?? [], triple(whole), code, 'exec'];
    }
    case 'operand':
      return ['&operands', BigInt(node.index), 'get'];
    case 'held':
      return '&held';
    case 'temporary':
      return [
        '&m',
        sizeOf(node.type),
        BigInt(node.alignment),
        'Allocate',
        holding(value(node.build), 'pop', '&made', BigInt(node.index), '&held put &held'),
      ];
    case 'full':
      return fullExpression(node);
    case 'literal':
      return [
        sizeOf(node.type),
        'Scratch',
        holding(
          node.stores.map((each) => [value(each), 'pop']),
          '&held',
        ),
      ];
    case 'part': {
      const { bits, type } = node;
      const field = bits
        ? [
            BigInt(bits.start),
            BigInt(bits.width),
            type.isSigned,
            bits.isReversed ? 'ReversedBits' : 'Bits',
          ]
        : [];
      return [location(node.whole), value(node.offset), 'Shifted', field];
    }
  }
}

function address(node: Typed): Code {
  if (node.op === 'deref') return value(node.pointer);
  if (node.op === 'literal' || (node.op === 'located' && node.temporary) || !isPlace(node)) {
    return ['&m', location(node), sizeOf(node.type), 'Materialize'];
  }
  let root: Typed = node;
  while (root.op === 'part') root = root.whole;
  if (node.op === 'part' && root.op !== 'variable' && root.op !== 'held') {
    return [
      address(node.whole),
      value(node.offset),
      'add',
      sizeOf(node.offset.type) * 8n,
      'ZeroExtend',
    ];
  }
  return ['&m', place(node), 'Address'];
}

const eachPart = (code: Code): Code => [block(code), 'Complex.Map'];

function conversion(from: CType, to: CType): Code {
  if (to.is('void')) return 'pop null';
  if (!isScalar(to)) return [];
  if (to.is('complex')) {
    const widen = from.is('complex') ? [] : ['[ exch', 0n, ']'];
    return [widen, eachPart(conversion(from.is('complex') ? from.target : from, to.target))];
  }
  if (to.is('bool')) {
    if (from.is('complex')) return [new PsArray([0n, 0n]), 'Complex.Equal not C.Truth'];
    return [from.is('real') ? [0n, 'Float.Compare'] : [], 0n, 'ne C.Truth'];
  }
  const real = from.is('complex') ? [0n, 'get'] : [];
  if (to.is('real')) return [real, memoryType(to), 'Float.Convert'];
  return [real, from.is('real', 'complex') ? 'Float.Truncate' : [], wrap(to)];
}

function arithmetic(operator: string, type: CType): Code {
  const { family, integer = '', real } = BINARY_OPERATORS[operator] ?? {};
  if (type.is('complex') && !type.target.is('real')) {
    const exact = operator === '/' ? 'Complex.DivideParts' : [null, `Complex.${real}`];
    return [exact, eachPart(wrap(type.target))];
  }
  if (type.is('real', 'complex')) {
    return [memoryType(type), `${type.is('real') ? 'Float' : 'Complex'}.${real}`];
  }
  return [family === 'shift' ? [BigInt(type.width), 'C.ShiftCount'] : [], integer, wrap(type)];
}

function comparison(operator: string, type: CType): Code {
  const { integer = '', real = [] } = BINARY_OPERATORS[operator] ?? {};
  if (type.is('complex')) return ['Complex.Equal', operator === '!=' ? 'not' : []];
  if (!type.is('real') || typeof real === 'string') return integer;
  return ['Float.Compare', new PsArray(real), 'C.Among'];
}

function negation(operator: '-' | '~', type: CType): Code {
  if (type.is('complex')) {
    const part = negation('-', type.target);
    return operator === '-' ? eachPart(part) : ['[ exch aload pop', part, ']'];
  }
  return type.is('real') ? 'Float.Negate' : [operator === '-' ? 'neg' : 'not', wrap(type)];
}

function assignment(node: Typed & { op: 'assign' }): Code {
  const { target, type } = node;
  const width = bitsOf(target)?.width;
  const fitted = [value(node.value), width ? wrap(type, BigInt(width)) : []];
  const stored = node.givesOld
    ? ['&held', fetch(type), '&held', fitted]
    : [fitted, '&held', 1n, 'index'];
  return [place(target), holding(stored, store(type))];
}

/** Code that leaves a copy of the node's bytes. */
const snapshot = (node: Typed): Code => [
  '&m',
  location(node),
  sizeOf(node.type),
  'Memory.Snapshot',
];

/** Code that leaves the location of a call's result. */
function call(node: Typed & { op: 'call' }): Code {
  const copies = node.arguments.map((each) => [snapshot(each), each.type.dict]);
  return [
    value(node.callee),
    '[',
    copies,
    ']',
    node.callee.type.target.dict,
    node.type.dict,
    'Call',
  ];
}

function builtinOperand(node: Typed): Code {
  const { type } = node;
  if (!type.is('array')) return value(node);
  return ['[ &m', location(node), sizeOf(type.target), BigInt(type.count ?? -1), ']'];
}

function value(node: Typed): Code {
  switch (node.op) {
    case 'constant':
      return node.value;
    case 'address':
      return address(node.operand);
    case 'convert':
      return [value(node.operand), conversion(node.operand.type, node.type)];
    case 'unary':
      return [value(node.operand), negation(node.operator, node.type)];
    case 'binary':
      return [value(node.left), value(node.right), arithmetic(node.operator, node.type)];
    case 'compare':
      return [
        value(node.left),
        value(node.right),
        comparison(node.operator, node.left.type),
        'C.Truth',
      ];
    case 'comma':
      return [value(node.left), 'pop', value(node.right)];
    case 'choice':
      return [value(node.test), 0n, 'ne', block(value(node.yes)), block(value(node.no)), 'ifelse'];
    case 'assign':
      return assignment(node);
    case 'remember':
      return [
        new Name(node.name),
        '&m',
        location(node.value),
        node.type.dict,
        'Remember',
        fetch(node.type),
      ];
    case 'call':
      return [call(node), fetch(node.type)];
    case 'builtin':
      return [node.operands.map(builtinOperand), node.name];
    case 'with':
      return defining('&operands', ['[', node.operands.map(snapshot), ']'], value(node.body));
    default:
      return [place(node), fetch(node.type)];
  }
}

function procedureOfMemory(node: Typed, body: Code): PsArray {
  const whole = contains(node, 'temporary') ? defining('&made', [2n, 'dict'], body) : body;
  return block(defining('&m', [], whole));
}

/** A procedure that takes a memory and leaves the expression's location. */
export const emitLocation = (node: Typed): PsArray => procedureOfMemory(node, location(node));

/** A procedure that takes a memory and leaves the expression's value. */
export const emitValue = (node: Typed): PsArray => procedureOfMemory(node, value(node));
