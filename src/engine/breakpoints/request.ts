// A breakpoint as the user has asked for it. Each inferior has a copy of the breakpoint, with spots
// and traps of its own, and all the copies share one request.

export class Request {
  id = 0;
  enabled = true;
  condition: string | undefined = undefined;
  /** Only this thread's hits count. */
  thread: number | undefined = undefined;
  /** The number of the only inferior that is to have it. */
  process: number | undefined = undefined;
  /** Hits still to be passed over, in whichever process they come. */
  skips = 0;
  /** The hits of copies that are no more. */
  pastHits = 0;
  /** It is deleted once it has stopped the program. */
  isTemporary = false;
  /** It is disabled once it has stopped the program this many more times. */
  stopsLeft: number | undefined = undefined;
  /** It is to leave the code as it is, where the process allows. */
  isHardware = false;
  /** It stands for a trap that an earlier debugger left unexplained. */
  isOld = false;
  /** It comes from an earlier session. If a start-up script sets it again, it is reused. */
  isRestored = false;
  /** The lines to run when it has stopped the program, indented as in a file. */
  actions: string[] = [];
  /** What the front end that made it wants to know it by, should another take the program up. */
  tag: string | undefined = undefined;
  /** What was last said of its line, so that each library or process does not repeat it. */
  lastNews: string | undefined = undefined;
}

class Holder {
  request = new Request();
}

for (const name of Object.keys(new Request())) {
  Object.defineProperty(Holder.prototype, name, {
    get(this: Holder) {
      return Reflect.get(this.request, name);
    },
    set(this: Holder, value: unknown) {
      Reflect.set(this.request, name, value);
    },
  });
}

/** A base class that has each field of its `request` as if that were its own. */
export const Requested = Holder as new () => Holder & Request;
