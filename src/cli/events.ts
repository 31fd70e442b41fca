// `--events`: publishing a debugger's records to watchers, who can only read.

import type { WebSocket } from 'ws';
import type { Report, Session } from '../engine/index.ts';
import { newToken } from '../wire/transport/tokens.ts';
import { listen } from '../wire/web/server.ts';

/** A watcher with this much still to read misses records, until it has caught up. */
const BACKLOG_LIMIT = 1 << 20;

class Watcher {
  private missed = 0;

  constructor(private readonly socket: WebSocket) {}

  /** Called as each record goes out, so that the watcher hears how many it missed as soon as its
   * backlog has halved, even if no further record comes. */
  private readonly sent = (): void => {
    if (this.socket.bufferedAmount <= BACKLOG_LIMIT / 2) this.tellMissed();
  };

  send(line: string): void {
    if (this.missed > 0 || this.socket.bufferedAmount > BACKLOG_LIMIT) this.missed++;
    else this.socket.send(line, this.sent);
  }

  tellMissed(): void {
    const { missed } = this;
    this.missed = 0;
    if (missed > 0)
      this.socket.send(
        JSON.stringify({ type: 'message', text: `missed ${missed} records`, missed }),
      );
  }
}

/** Publishes until the session closes. */
export async function publish(session: Session, address: string): Promise<void> {
  const watchers = new Set<Watcher>();
  // Never the token that LDB_TOKEN gives, which may be one that controls a nub.
  const server = await listen(address, process.env.LDB_WATCH_TOKEN || newToken(false), (socket) => {
    const watcher = new Watcher(socket);
    watchers.add(watcher);
    socket.on('close', () => watchers.delete(watcher));
  });
  const forward = async (reports: AsyncIterable<Report>): Promise<void> => {
    for await (const { record } of reports) {
      const line = watchers.size > 0 ? JSON.stringify(record) : '';
      for (const watcher of watchers) watcher.send(line);
    }
    for (const watcher of watchers) watcher.tellMissed();
    server.close();
  };
  void forward(session.reports());
  session.say(
    `to watch: ldb watch ${server.url}`,
    `from another machine, set LDB_TOKEN to the contents of ${server.tokenFile}`,
  );
}
