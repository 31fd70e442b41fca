// The numbers that x86-64's calling conventions share. The registers' are DWARF's.

export const [RAX, RDX, RCX, RSI, RDI, RSP, ST0, EFLAGS] = [0, 1, 2, 4, 5, 7, 33, 49];

/** The bytes below the stack pointer that a function may be using. */
export const RED_ZONE = 128n;
