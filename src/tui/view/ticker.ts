// Noticing what changes with no event to say so, such as a rate that lapses or a file that is
// saved.

const TICK_MS = 500;

/** Calls `changed` whenever what `read` gives differs from before. It keeps no process alive. */
export function whenChanged(read: () => unknown, changed: () => void): void {
  let before = '';
  const tick = (): void => {
    const now = JSON.stringify(read());
    if (now !== before) changed();
    before = now;
  };
  setInterval(tick, TICK_MS).unref();
}
