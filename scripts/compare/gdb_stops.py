"""Run inside GDB: stops once at each address, and writes what it sees as JSON Lines.

The job is a JSON file, named by LDB_COMPARE_JOB; scripts/compare/stops.ts is ldb's side."""

import json
import os

import gdb

job = json.load(open(os.environ["LDB_COMPARE_JOB"]))
SCALARS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_PTR, gdb.TYPE_CODE_ENUM, gdb.TYPE_CODE_BOOL)


def leaves(value):
    kind = value.type.strip_typedefs()
    if kind.code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
        for field in kind.fields():
            yield from leaves(value[field])
    elif kind.code in SCALARS + (gdb.TYPE_CODE_FLT,):
        try:
            if value.is_optimized_out or "synthetic" in value.format_string(max_elements=1):
                yield "?"
            else:
                yield "real" if kind.code == gdb.TYPE_CODE_FLT else str(int(value))
        except gdb.error:
            yield "?"


def variables(frame):
    found = {}
    try:
        block = frame.block()
    except RuntimeError:
        return found
    while block and not block.is_static:
        for symbol in block:
            is_label = symbol.addr_class == gdb.SYMBOL_LOC_LABEL
            is_value = symbol.is_variable or symbol.is_argument
            if is_value and not (is_label or symbol.name in found):
                try:
                    parts = zip(range(job["leaves"]), leaves(symbol.value(frame)))
                    found[symbol.name] = " ".join(part for _, part in parts)
                except gdb.error:
                    found[symbol.name] = "?"
        block = None if block.function else block.superblock
    return found


def frames():
    frame = gdb.newest_frame()
    while frame and frame.name() != "__libc_start_call_main":
        yield {
            "function": frame.name(),
            "isTail": frame.type() == gdb.TAILCALL_FRAME,
            "isInlined": frame.type() == gdb.INLINE_FRAME,
            "line": frame.find_sal().line,
            "variables": variables(frame) if frame.level() < job["depth"] else {},
        }
        frame = frame.older()


gdb.execute("set startup-with-shell off")
gdb.execute("set breakpoint always-inserted on")
gdb.execute("set inferior-tty /dev/null")
gdb.execute("unset environment")
for name, text in job["environment"].items():
    gdb.execute(f"set environment {name}={text}")
gdb.execute("tbreak main")
gdb.execute("run")
for address in job["addresses"]:
    gdb.Breakpoint("*" + address, temporary=True, internal=True).silent = True
with open(job["output"], "w") as output:
    for _ in range(job["stops"]):
        gdb.execute("continue", to_string=True)
        if not gdb.selected_inferior().pid:
            break
        stop = {"pc": hex(gdb.newest_frame().pc()), "frames": list(frames())}
        print(json.dumps(stop), file=output)
