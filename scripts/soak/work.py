"""Threads, a timer signal and an event loop, which run until standard input ends."""
import asyncio
import hashlib
import queue
import signal
import sys
import threading

digest = hashlib.sha256()
lines = queue.Queue()
is_over = threading.Event()


def read():
    for line in sys.stdin.buffer:
        lines.put(line)
    lines.put(None)


def absorb():
    while (line := lines.get()) is not None:
        digest.update(line)
    is_over.set()


async def count():
    while not is_over.is_set():
        assert sum(int(text) for text in "1 2 3".split()) == 6
        await asyncio.sleep(0.002)


async def spawn():
    while not is_over.is_set():
        child = await asyncio.create_subprocess_exec("echo", "hello", stdout=-1)
        assert (await child.communicate())[0] == b"hello\n" and child.returncode == 0
        await asyncio.sleep(0.02)


async def main():
    await asyncio.gather(count(), count(), spawn())


signal.signal(signal.SIGALRM, lambda *_: None)
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
print("ready", flush=True)
for job in (read, absorb):
    threading.Thread(target=job).start()
asyncio.run(main())
signal.setitimer(signal.ITIMER_REAL, 0)
print(digest.hexdigest())
