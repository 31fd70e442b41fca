"""Run inside GDB: stops once at each address, and writes what it sees as JSON Lines.

The job is a JSON file, named by LDB_COMPARE_JOB; scripts/compare/stops.ts is ldb's side."""

import json
import os
import re
import sys

import gdb

sys.path.append("/usr/share/gcc/python")
from libstdcxx.v6 import register_libstdcxx_printers

register_libstdcxx_printers(None)
job = json.load(open(os.environ["LDB_COMPARE_JOB"]))
SCALARS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_PTR, gdb.TYPE_CODE_ENUM, gdb.TYPE_CODE_BOOL)
BRIEFLY = {"max_elements": 1, "raw": True, "deref_refs": False}
REFERENCES = (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF)


def leaves(value):
    kind = value.type.strip_typedefs()
    if kind.code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
        for field in kind.fields():
            if hasattr(field, "bitpos"):  # a static member has none
                yield from leaves(value[field])
    elif kind.code in SCALARS + REFERENCES + (gdb.TYPE_CODE_FLT, gdb.TYPE_CODE_CHAR):
        try:
            if value.is_optimized_out or "synthetic" in value.format_string(**BRIEFLY):
                yield "?"
            elif kind.code in REFERENCES:
                yield str(int(value.referenced_value().address))
            else:
                yield "real" if kind.code == gdb.TYPE_CODE_FLT else str(int(value))
        except gdb.error:
            yield "?"


def printed(name, value):
    """What GDB's printer makes of a string or a container; None for any other value."""
    rules = job["printed"]
    kind = value.type.strip_typedefs()
    is_indirect = kind.code in REFERENCES or name == "this"
    type_name = (kind.target() if is_indirect else kind).strip_typedefs().unqualified().name or ""
    is_string = re.match(rules["string"], type_name)
    if not is_string and not re.match(rules["container"], type_name):
        return None
    try:
        printer = gdb.default_visualizer(value.referenced_value() if is_indirect else value)
        if is_string:
            text = printer.to_string()
            length = min(text.length, rules["limit"])
            return gdb.selected_inferior().read_memory(text.address, length).hex() or "empty"
        step = 2 if re.match(r"std::\w*map<", type_name) else 1
        return str(len(list(zip(range(step * rules["limit"]), printer.children()))) // step)
    except Exception:  # the printers raise all sorts, for an object that is not yet made
        return "?"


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
                    text = printed(symbol.name, symbol.value(frame))
                    if text:
                        found[symbol.name + job["printed"]["suffix"]] = text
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
