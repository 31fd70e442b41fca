// The environment variables of debuginfod-client-config(7).

import { attempt } from '../../base/errors.ts';
import { readText } from '../../base/files.ts';

export interface Server {
  /** Without a user name, a password or a last slash, and so fit to be shown. */
  url: string;
  headers: [string, string][];
}

export interface DebuginfodSettings {
  servers: Server[];
  /** A server must send 100 KB, or all that is left, within this time. 0 is no limit. */
  timeoutSeconds: number;
  /** For a whole download. 0 is no limit. */
  maxSeconds: number;
  /** 0 is no limit. */
  maxBytes: number;
  retries: number;
  isVerbose: boolean;
  showsProgress: boolean;
  /** What was wrong with the variables. */
  problems: string[];
}

function numberIn(variable: string, usual: number): number {
  const value = Number.parseInt(process.env[variable] ?? '', 10);
  return Number.isNaN(value) ? usual : Math.max(0, value);
}

function headersFromFile(problems: string[]): [string, string][] {
  const path = process.env.DEBUGINFOD_HEADERS_FILE;
  const text = path ? attempt(() => readText(path)) : '';
  if (text === undefined) problems.push(`cannot read DEBUGINFOD_HEADERS_FILE, ${path}`);
  return (text ?? '').split('\n').flatMap((line, i): [string, string][] => {
    const [, name, value] = /^([\w-]+):\s*([ -~\t]*)$/.exec(line.trim()) ?? [];
    if (name && value !== undefined) return [[name, value]];
    if (line.trim()) problems.push(`line ${i + 1} of ${path} is not a header`);
    return [];
  });
}

const unescaped = (text: string): Buffer =>
  Buffer.from(
    text.replace(/%([\da-f]{2})/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16))),
    'latin1',
  );

/** As for curl, a URL without a scheme is an HTTP one. */
function serverFrom(word: string, headers: [string, string][]): Server | undefined {
  const text = /^[a-z][a-z\d+.-]*:\/\//i.test(word) ? word : `http://${word}`;
  const url = URL.canParse(text) && !word.startsWith('/') ? new URL(text) : undefined;
  if (!url || !['http:', 'https:', 'file:'].includes(url.protocol)) return undefined;
  const login = unescaped(`${url.username}:${url.password}`).toString('base64');
  const own: [string, string][] = url.username ? [['authorization', `Basic ${login}`]] : [];
  url.username = '';
  url.password = '';
  // A URL may end in the part that every request begins with.
  return { url: url.href.replace(/(\/buildid)?\/*$/, ''), headers: [...headers, ...own] };
}

function serversNamed(problems: string[]): Server[] {
  const words = (process.env.DEBUGINFOD_URLS ?? '').split(/\s+/).filter(Boolean);
  const headers = words.length > 0 ? headersFromFile(problems) : [];
  const servers = new Map<string, Server>();
  let needsSignature = false;
  for (const word of words) {
    const server = serverFrom(word, headers);
    if (word.startsWith('ima:')) needsSignature = word === 'ima:enforcing';
    else if (!server) {
      const shown = word.replace(/[^/]*@/, '');
      problems.push(`${shown} in DEBUGINFOD_URLS is not an http, https or file URL`);
    } else if (needsSignature) {
      problems.push(`${server.url} is not used, since ldb cannot check IMA signatures`);
    } else servers.set(server.url, server);
  }
  return [...servers.values()];
}

export function readDebuginfodSettings(): DebuginfodSettings {
  const problems: string[] = [];
  return {
    servers: serversNamed(problems),
    timeoutSeconds: numberIn('DEBUGINFOD_TIMEOUT', 90),
    maxSeconds: numberIn('DEBUGINFOD_MAXTIME', 0),
    maxBytes: numberIn('DEBUGINFOD_MAXSIZE', 0),
    retries: numberIn('DEBUGINFOD_RETRY_LIMIT', 2),
    isVerbose: process.env.DEBUGINFOD_VERBOSE !== undefined,
    showsProgress: process.env.DEBUGINFOD_PROGRESS !== undefined,
    problems,
  };
}
