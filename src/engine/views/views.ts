// Every view, as a front end has them. Each is described where it is defined.

import { readSource } from '../settings/sources.ts';
import { breakpointRows } from './breakpoints.ts';
import {
  breakpointMarks,
  bytesFrom,
  codeAround,
  focusView,
  shortestName,
  sourceText,
} from './code.ts';
import { framePage } from './frames.ts';
import { expressionTraits, frameVariables, inspect } from './inspection.ts';
import { allThreads, moduleRows } from './loaded.ts';
import { addressOfLine, destinationOf, functionNames, functionsAt, sourceFiles } from './names.ts';
import type { ViewNeeds } from './needs.ts';
import { breakpointPlaces, stoppingPlaces } from './places.ts';
import { processPlaces, processRows } from './processes.ts';
import { blockAt, instructionsAround, storeBlock } from './raw-memory.ts';
import { registerRows } from './registers.ts';
import { stackRows, userFrameIndex } from './stack.ts';
import { mergedStacks } from './stack-tree.ts';
import { threadGroups, threadNumbers } from './threads.ts';
import { valueText } from './value-text.ts';
import { valuesOnLine, variableRows } from './variables.ts';

export function viewsOf(parts: ViewNeeds) {
  const bound =
    <A extends unknown[], R>(view: (parts: ViewNeeds, ...args: A) => R) =>
    (...args: A): R =>
      view(parts, ...args);
  return {
    focusView: bound(focusView),
    sourceText: bound(sourceText),
    destinationOf: bound(destinationOf),
    addressOfLine: bound(addressOfLine),
    sourceFiles: bound(sourceFiles),
    shortestName: bound(shortestName),
    functionsAt: bound(functionsAt),
    functionNames: bound(functionNames),
    codeAround: bound(codeAround),
    bytesFrom: bound(bytesFrom),
    breakpointRows: bound(breakpointRows),
    breakpointMarks: bound(breakpointMarks),
    breakpointPlaces: bound(breakpointPlaces),
    stoppingPlaces: bound(stoppingPlaces),
    blockAt: bound(blockAt),
    storeBlock: bound(storeBlock),
    instructionsAround: bound(instructionsAround),
    allThreads: bound(allThreads),
    moduleRows: bound(moduleRows),
    framePage: bound(framePage),
    stackRows: bound(stackRows),
    userFrameIndex: bound(userFrameIndex),
    processPlaces: bound(processPlaces),
    mergedStacks: bound(mergedStacks),
    threadNumbers: bound(threadNumbers),
    threadGroups: bound(threadGroups),
    variableRows: bound(variableRows),
    frameVariables: bound(frameVariables),
    expressionTraits: bound(expressionTraits),
    inspect: bound(inspect),
    valuesOnLine: bound(valuesOnLine),
    valueText: bound(valueText),
    /** A file as it is now, where `sourceText` gives it as it was first read. */
    presentText: (path: string) => readSource(path, parts.debuggee.program?.main),
    processRows: () => processRows(parts),
    registerRows: bound(registerRows),
    /** The number that an expression gives; for an array or a function, its address. */
    integer: (expression: string): Promise<bigint> => parts.values.integer(expression),
  };
}

export type Views = ReturnType<typeof viewsOf>;
