// The numbers that x86-64's calling conventions share. The registers' are DWARF's.

export const RAX = 0;
export const RDX = 1;
export const RCX = 2;
export const RSI = 4;
export const RDI = 5;
export const RSP = 7;
export const ST0 = 33;
export const EFLAGS = 49;

/** The bytes below the stack pointer that a function may be using. */
export const RED_ZONE = 128n;
