// The log: a copy in a file of all that ldb says.

import { closeSync, openSync, writeFileSync } from 'node:fs';
import { LdbError, systemCause } from '../../base/errors.ts';
import { harmless } from '../../base/text.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Report } from '../records/reports.ts';

export class Log {
  /** GDB's own, since scripts that name no file go on to read this one. */
  path = 'gdb.txt';
  overwrites = false;
  /** What is logged is not shown too. */
  redirects = false;
  private descriptor: number | undefined;

  constructor(private readonly reporter: Reporter) {}

  get isOpen(): boolean {
    return this.descriptor !== undefined;
  }

  open(): void {
    this.close();
    try {
      this.descriptor = openSync(this.path, this.overwrites ? 'w' : 'a');
    } catch (error) {
      throw new LdbError(`cannot write ${this.path}: ${systemCause(error)}`);
    }
    this.reporter.log = (report) => this.write(report);
  }

  close(): void {
    this.reporter.endLine();
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.reporter.log = undefined;
  }

  private write(report: Report): boolean {
    const { descriptor, reporter } = this;
    const text = `${harmless(report.text(Number.POSITIVE_INFINITY))}\n`;
    try {
      if (descriptor !== undefined && !report.isRecordOnly) writeFileSync(descriptor, text);
    } catch (error) {
      reporter.log = undefined;
      this.close();
      reporter.fail(new LdbError(`the log is closed: ${this.path}: ${systemCause(error)}`));
    }
    return this.isOpen && this.redirects && !reporter.isEssential(report);
  }
}
