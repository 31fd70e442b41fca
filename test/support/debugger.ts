// Driving a session as a front end does.

import assert from 'node:assert/strict';
import { breathe, deferred } from '../../src/base/pending.ts';
import { buildParts } from '../../src/engine/parts.ts';
import { Session } from '../../src/engine/session.ts';
import './programs.ts';

export class Debugger {
  reports = [];
  private arrival = deferred();

  constructor(options = {}) {
    this.parts = buildParts({ input: 'terminal', ...options });
    this.session = new Session(this.parts.options, this.parts);
    void this.gather(this.session.reports());
  }

  private async gather(reports) {
    for await (const report of reports) {
      this.reports.push(report);
      this.arrival.resolve();
    }
  }

  get process() {
    return this.parts.debuggee.process;
  }

  /** All that the program has written. */
  get output() {
    return this.reports.map(({ record }) => (record.type === 'output' ? record.text : '')).join('');
  }

  async until(isSo) {
    while (!isSo()) {
      this.arrival = deferred();
      await this.arrival.promise;
    }
  }

  untilOutput(text) {
    return this.until(() => this.output.includes(text));
  }

  /** The reports of a command, whether or not it fails. */
  async attempt(line) {
    const start = this.reports.length;
    await this.session.execute(line);
    await breathe();
    return this.reports.slice(start).filter(({ record }) => record.type !== 'output');
  }

  /** Every command must succeed. Gives the reports of the last. */
  async do(...lines) {
    let reports = [];
    for (const line of lines) {
      reports = await this.attempt(line);
      const error = reports.find(({ record }) => record.type === 'error');
      assert.ok(!error, `${line}: ${error?.record.message}`);
    }
    return reports;
  }

  async text(...lines) {
    return (await this.do(...lines)).map((report) => report.text(Infinity)).join('\n');
  }

  async record(type, ...lines) {
    const reports = await this.do(...lines);
    const found = reports.findLast(({ record }) => record.type === type);
    assert.ok(
      found,
      `${lines.at(-1)} gave no ${type}: ${reports.map((each) => each.text(Infinity))}`,
    );
    return found.record;
  }

  stop(...lines) {
    return this.record('stop', ...lines);
  }

  /** The line that the last command stops on. */
  async line(...lines) {
    return (await this.stop(...lines)).frame.line;
  }

  async exits(code, ...lines) {
    assert.deepEqual(await this.record('exit', ...lines), { type: 'exit', code });
  }

  async value(expression) {
    const command = expression.startsWith('/') ? `p${expression}` : `p ${expression}`;
    return (await this.record('value', command)).text;
  }

  /** Expressions, each with its text or a pattern for it. All differences are shown at once. */
  async expectValues(table) {
    const actual = {};
    for (const [expression, expected] of Object.entries(table)) {
      const text = await this.value(expression).catch((error) => error.message);
      actual[expression] = expected instanceof RegExp && expected.test(text) ? expected : text;
    }
    assert.deepEqual(actual, table);
  }

  async error(line) {
    const reports = await this.attempt(line);
    const found = reports.find(({ record }) => record.type === 'error');
    assert.ok(found, `${line} did not fail: ${reports.map((each) => each.text(Infinity))}`);
    assert.doesNotMatch(found.record.message, /internal error|\n/);
    return found.record.message;
  }

  async frames(command = 't') {
    return (await this.record('stack', command)).frames;
  }

  async functions() {
    return (await this.frames()).map((frame) => frame.function);
  }

  async hits() {
    return (await this.record('breakpoints', 'b')).breakpoints.map(({ hits }) => hits);
  }
}

/** A debugger on a program, closed when the test ends, and given its first commands. */
export async function debug(t, program, ...commands) {
  const d = new Debugger(typeof commands[0] === 'object' ? commands.shift() : {});
  t.after(() => d.session.close());
  await d.do(...(program ? [`target "${program}"`] : []), ...commands);
  return d;
}
