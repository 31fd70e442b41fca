# Run by GDB: steps from where it is stopped, and prints the counters of the frames at each stop.
import gdb


def print_frames(stops, depth):
    for _ in range(stops):
        frame, counters = gdb.newest_frame(), []
        try:
            while frame and len(counters) <= depth:
                if frame.type() not in (gdb.INLINE_FRAME, gdb.TAILCALL_FRAME):
                    counters.append(frame.pc())
                frame = frame.older()
        except gdb.error:
            pass
        print("frames", *counters)
        gdb.execute("stepi", to_string=True)
