// Running call frame instructions up to an address, for the rules that hold there (§6.4.2).

import { hex } from '../../base/bytes.ts';
import { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import type { Operation } from '../table/where.ts';
import { decodeExpression } from './expression.ts';
import type { Cie, Fde } from './frame.ts';

const REMEMBERED_LIMIT = 1000;

export type Rule =
  | { kind: 'undefined' | 'same' }
  | { kind: 'offset' | 'valueOffset'; offset: bigint }
  | { kind: 'register'; register: number }
  | { kind: 'expression' | 'valueExpression'; operations: Operation[] };

interface State {
  /** The canonical frame address is the expression if there is one, else register plus offset. */
  cfa: { register: number; offset: bigint; operations?: Operation[] };
  rules: Map<number, Rule>;
  /** GNU_window_save has been given, which means something else on each machine that has it. */
  hasWindow?: boolean;
}

export interface FrameRules extends State {
  returnRegister: number;
  isSignalFrame: boolean;
  /** Of the code that the entry describes. */
  start: number;
}

class Machine {
  state: State = { cfa: { register: 0, offset: 0n }, rules: new Map() };
  initial = new Map<number, Rule>();
  private readonly remembered: State[] = [];

  constructor(
    private readonly cie: Cie,
    private location: number,
  ) {}

  run({ data, littleEndian, at, end }: Cursor, address: number): void {
    const c = new Cursor(data, littleEndian, at, end);
    while (!c.done && this.location <= address) {
      const code = c.u8();
      const low = code & 0x3f;
      if (code >= 0xc0) this.restore(low);
      else if (code >= 0x80) this.saved(low, 'offset', c.uleb());
      else if (code >= 0x40) this.location += low * this.cie.codeAlign;
      else if (code === 0x01) this.location = this.cie.readAddress(c);
      else if (code >= 0x02 && code <= 0x04) {
        this.location += c.unsigned(1 << (code - 2)) * this.cie.codeAlign;
      } else if (!this.defineCfa(code, c)) this.defineRule(code, c);
    }
  }

  private factored(offset: number): bigint {
    return BigInt(offset * this.cie.dataAlign);
  }

  private saved(register: number, kind: 'offset' | 'valueOffset', offset: number): void {
    this.state.rules.set(register, { kind, offset: this.factored(offset) });
  }

  private restore(register: number): void {
    const rule = this.initial.get(register);
    if (rule) this.state.rules.set(register, rule);
    else this.state.rules.delete(register);
  }

  private expression(c: Cursor): Operation[] {
    return decodeExpression(c.slice(c.uleb()), this.cie.addressSize);
  }

  private defineCfa(code: number, c: Cursor): boolean {
    const { state } = this;
    const { register, offset } = state.cfa;
    if (code === 0x0c) state.cfa = { register: c.uleb(), offset: c.bigLeb(false) };
    else if (code === 0x12) state.cfa = { register: c.uleb(), offset: this.factored(c.sleb()) };
    else if (code === 0x0d) state.cfa = { register: c.uleb(), offset };
    else if (code === 0x0e) state.cfa = { register, offset: c.bigLeb(false) };
    else if (code === 0x13) state.cfa = { register, offset: this.factored(c.sleb()) };
    else if (code === 0x0f) state.cfa = { register, offset, operations: this.expression(c) };
    else return false;
    return true;
  }

  private defineRule(code: number, c: Cursor): void {
    const { rules, cfa } = this.state;
    if (code === 0x05) this.saved(c.uleb(), 'offset', c.uleb());
    else if (code === 0x11) this.saved(c.uleb(), 'offset', c.sleb());
    else if (code === 0x2f) this.saved(c.uleb(), 'offset', -c.uleb());
    else if (code === 0x14) this.saved(c.uleb(), 'valueOffset', c.uleb());
    else if (code === 0x15) this.saved(c.uleb(), 'valueOffset', c.sleb());
    else if (code === 0x06) this.restore(c.uleb());
    else if (code === 0x07) rules.set(c.uleb(), { kind: 'undefined' });
    else if (code === 0x08) rules.set(c.uleb(), { kind: 'same' });
    else if (code === 0x09) rules.set(c.uleb(), { kind: 'register', register: c.uleb() });
    else if (code === 0x10 || code === 0x16) {
      const kind = code === 0x10 ? 'expression' : 'valueExpression';
      rules.set(c.uleb(), { kind, operations: this.expression(c) });
    } else if (code === 0x0a && this.remembered.length < REMEMBERED_LIMIT) {
      this.remembered.push({ ...this.state, cfa, rules: new Map(rules) });
    } else if (code === 0x0b) this.state = this.remembered.pop() ?? this.state;
    else if (code === 0x2d) this.state.hasWindow = true;
    else if (code === 0x2e)
      c.uleb(); // GNU_args_size matters only to exception handlers
    else if (code !== 0) throw new FormatError(`bad call frame instruction ${hex(code)}`);
  }
}

export function rulesAt({ cie, range, instructions }: Fde, address: number): FrameRules {
  const machine = new Machine(cie, range[0]);
  machine.run(cie.instructions, address);
  machine.initial = new Map(machine.state.rules);
  machine.run(instructions, address);
  const { returnRegister, isSignalFrame } = cie;
  return { ...machine.state, returnRegister, isSignalFrame, start: range[0] };
}
