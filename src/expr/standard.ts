// What C programmers expect to be able to name even when the program's debug information leaves it
// out: the standard typedefs and constants, and the types of the C library's common symbols.

import type { CTypes } from '../symbols/table/c-types.ts';
import { lazyType, typedefEntries } from '../symbols/table/type-entries.ts';
import type { Meaning } from './names.ts';
import { constant } from './tree.ts';

function standardTypedef(name: string, types: CTypes): Meaning | undefined {
  const [, unsigned, bits] = /^(u?)int(8|16|32|64|128)_t$/.exec(name.replace(/^__/, '')) ?? [];
  const sized = bits ? types.integerOfSize(Number(bits) / 8, !unsigned) : undefined;
  const others = new Map([
    ...['size_t', 'uintptr_t'].map((each) => [each, types.sizeType] as const),
    ...['ssize_t', 'intptr_t', 'ptrdiff_t'].map((each) => [each, types.differenceType] as const),
    ['wchar_t', types.int],
    ['bool', types.named('_Bool')],
  ]);
  const alias = name === 'int8_t' ? types.named('signed char') : (sized ?? others.get(name));
  return alias && { op: 'type', type: lazyType(() => typedefEntries(name, alias)) };
}

export function standardMeaning(name: string, types: CTypes): Meaning | undefined {
  if (name === 'NULL') {
    const type = types.pointerTo(types.named('void'));
    return { op: 'convert', type, operand: constant(types.int, 0n) };
  }
  if (name === 'true' || name === 'false') return constant(types.int, name === 'true' ? 1n : 0n);
  return standardTypedef(name, types);
}

const TEXT = 'const char *';

/** The names that have each type. */
const LIBRARY: Record<string, string> = {
  int: 'errno optind opterr optopt',
  'char *': 'optarg program_invocation_name program_invocation_short_name',
  'char **': 'environ __environ',
  'void (void)': 'abort',
  'void (int)': 'exit _exit',
  'void (unsigned)': 'srand srandom',
  'void (void *)': 'free',
  [`void (${TEXT})`]: 'perror',
  'int (void)': 'rand getpid getppid gettid getuid geteuid getgid getchar pause fork sched_yield',
  'int (int)':
    'abs toupper tolower isalpha isdigit isalnum isspace isupper islower isprint ispunct ' +
    'isxdigit putchar close dup isatty raise ffs',
  'int (unsigned)': 'usleep sleep alarm',
  'int (int, int)': 'kill dup2',
  'int (void *)': 'fflush fclose fileno feof fgetc pthread_mutex_lock pthread_mutex_unlock',
  [`int (${TEXT})`]: 'atoi puts system unlink chdir unsetenv',
  [`int (${TEXT}, ${TEXT})`]: 'strcmp strcasecmp strcoll',
  [`int (${TEXT}, ${TEXT}, size_t)`]: 'strncmp strncasecmp',
  [`int (${TEXT}, ${TEXT}, int)`]: 'setenv',
  [`int (${TEXT}, void *)`]: 'fputs',
  [`int (${TEXT}, ...)`]: 'printf',
  [`int (${TEXT}, int, ...)`]: 'open',
  [`int (void *, ${TEXT}, ...)`]: 'fprintf sprintf sscanf',
  [`int (int, ${TEXT}, ...)`]: 'dprintf',
  [`int (char *, size_t, ${TEXT}, ...)`]: 'snprintf',
  'int (const void *, const void *, size_t)': 'memcmp',
  'int *(void)': '__errno_location',
  'long (long)': 'labs',
  'long (void)': 'random clock',
  'long (void *)': 'time ftell',
  [`long (${TEXT})`]: 'atol',
  [`long (${TEXT}, char **, int)`]: 'strtol',
  'long long (long long)': 'llabs',
  [`long long (${TEXT})`]: 'atoll',
  [`long long (${TEXT}, char **, int)`]: 'strtoll',
  'unsigned long (void)': 'pthread_self',
  [`unsigned long (${TEXT}, char **, int)`]: 'strtoul',
  [`unsigned long long (${TEXT}, char **, int)`]: 'strtoull',
  [`size_t (${TEXT})`]: 'strlen',
  'size_t (const wchar_t *)': 'wcslen',
  [`size_t (${TEXT}, size_t)`]: 'strnlen',
  [`size_t (${TEXT}, ${TEXT})`]: 'strspn strcspn',
  'ssize_t (int, void *, size_t)': 'read write',
  'char *(int)': 'strerror strsignal',
  [`char *(${TEXT})`]: 'getenv strdup',
  [`char *(${TEXT}, int)`]: 'strchr strrchr',
  [`char *(${TEXT}, size_t)`]: 'strndup',
  [`char *(${TEXT}, ${TEXT})`]: 'strstr strpbrk',
  [`char *(char *, ${TEXT})`]: 'strcpy strcat stpcpy strtok',
  [`char *(char *, ${TEXT}, size_t)`]: 'strncpy strncat',
  'void *(size_t)': 'malloc',
  'void *(size_t, size_t)': 'calloc',
  'void *(void *, size_t)': 'realloc',
  'void *(void *, int, size_t)': 'memset memchr',
  'void *(void *, const void *, size_t)': 'memcpy memmove',
  [`void *(${TEXT}, ${TEXT})`]: 'fopen',
  'double (double)':
    'sqrt cbrt sin cos tan asin acos atan sinh cosh tanh exp exp2 log log2 log10 fabs floor ' +
    'ceil round trunc',
  'double (double, double)': 'pow fmod atan2 hypot fmin fmax',
  'double (double, int)': 'ldexp',
  [`double (${TEXT})`]: 'atof',
  [`double (${TEXT}, char **)`]: 'strtod',
  'float (float)': 'sqrtf sinf cosf expf logf fabsf floorf ceilf',
  'float (float, float)': 'powf',
  'long double (long double)': 'sqrtl sinl cosl expl logl fabsl',
};

/** As a C type name. */
export const libraryType = (name: string): string | undefined =>
  Object.keys(LIBRARY).find((type) => LIBRARY[type]?.split(' ').includes(name));
