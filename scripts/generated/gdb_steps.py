"""Run inside GDB: steps through a program, and writes each stop as a line of JSON.

The job is a JSON file, named by LDB_GENERATED_JOB; scripts/generated/debuggers.ts is ldb's side."""

import json
import os

import gdb

job = json.load(open(os.environ["LDB_GENERATED_JOB"]))


def shown(expression):
    try:
        value = gdb.parse_and_eval(expression)
        if value.is_optimized_out or "synthetic" in value.format_string(max_elements=1):
            return None
        return str(int(value))
    except gdb.error:
        return None


gdb.execute("set startup-with-shell off")
gdb.execute("set inferior-tty /dev/null")
gdb.execute("tbreak *main")
gdb.execute("run")
with open(job["output"], "w") as output:
    for _ in range(job["limit"]):
        frame = gdb.selected_inferior().pid and gdb.newest_frame()
        if not frame or not frame.find_sal().line:
            break
        line = frame.find_sal().line
        values = [shown(each) for each in job["expressions"].get(str(line), [])]
        stop = {"pc": frame.pc(), "line": line, "function": frame.name(), "values": values}
        print(json.dumps({**stop, "command": "s"}), file=output)
        gdb.execute("step", to_string=True)
