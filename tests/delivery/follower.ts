// A reconnecting client of the fault tests, and the promises that were made to it.
import { type Server, Subscriber } from "../support/index.ts";

export const GAP = "tinysse:gap";

export const seqOf = (id: string): number => Number.parseInt(id, 10);

/** A publish to a node that may be gone. */
export function post(
  node: Server,
  channel: string,
  fields: Record<string, string>,
): Promise<{ status?: number; id?: string }> {
  return fetch(`${node.url}/sse/${channel}`, { method: "POST", body: new URLSearchParams(fields) })
    .then(async (response) => ({ status: response.status, id: response.ok ? (await response.json()).id : undefined }))
    .catch(() => ({}));
}

/** One client's view across all its connections. */
export class Follower {
  stream: Subscriber;
  private readonly history = [];

  constructor(
    private readonly path: string,
    readonly startsAfter = 0,
  ) {}

  static resuming(node: Server, path: string, id: string): Follower {
    const follower = new Follower(path, seqOf(id));
    follower.connect(node, id);
    return follower;
  }

  get events() {
    return [...this.history, ...this.stream.events];
  }

  /** Reconnects as a browser would: with the last id that it saw. */
  moveTo(node: Server): void {
    this.stream.close();
    this.history.push(...this.stream.events);
    this.connect(node, this.stream.lastEventId);
  }

  private connect(node: Server, id: string): void {
    this.stream = new Subscriber(node.url);
    this.stream.lastEventId = id;
    this.stream.send("GET", this.path, { headers: { "last-event-id": id } });
  }
}

/** A message's name is its `event`. `acknowledged` and `due` pair names with ids. */
export function brokenPromisesTo(
  events: Subscriber["events"],
  acknowledged: Map<string, string>,
  due: [string, string][],
): string[] {
  const faults = [];
  const seen = new Set<string>();
  const messages = events.filter(({ event }) => event !== GAP);
  for (const [at, { event, id }] of messages.entries()) {
    if (seen.has(event)) faults.push(`got ${event} twice`);
    if (at > 0 && seqOf(id) <= seqOf(messages[at - 1].id)) faults.push(`got ${event} out of order`);
    if ((acknowledged.get(event) ?? id) !== id) faults.push(`got ${event} under another id`);
    seen.add(event);
  }
  const lastGap = events.findLastIndex(({ event }) => event === GAP);
  const excusedBefore = events.slice(lastGap).find(({ event }) => event !== GAP)?.id ?? events[lastGap]?.id;
  for (const [name, id] of due) {
    const isExcused = lastGap >= 0 && seqOf(id) <= seqOf(excusedBefore);
    if (!seen.has(name) && !isExcused) faults.push(`never got ${name}, nor a gap for it`);
  }
  return faults;
}
