import { cleanUp, positionOf, range, type Server, Subscriber, seed, serveWithStore, until } from "../support/index.ts";

const PUBLISHERS = 3;
const FOLLOWERS = 6;
const GAP = "tinysse:gap";

const seqOf = (id: string): number => Number.parseInt(id, 10);

/** One client's view across all its connections. */
class Follower {
  readonly history = [];
  stream: Subscriber;

  get events() {
    return [...this.history, ...this.stream.events];
  }

  /** Reconnects as a browser would: with the last id that it saw. */
  moveTo(node: Server): void {
    const { stream } = this;
    stream.close();
    this.history.push(...stream.events);
    this.stream = new Subscriber(node.url);
    this.stream.lastEventId = stream.lastEventId;
    this.stream.send("GET", "/sse/feed", { headers: { "last-event-id": stream.lastEventId } });
  }
}

/** Two nodes on one store, under constant seeded traffic until the test ends. */
export class Cluster {
  private readonly nodes: Server[] = [];
  private readonly followers = range(FOLLOWERS).map(() => new Follower());
  /** The id of each message that got a 202, by its number. */
  private readonly acknowledged = new Map<string, string>();
  private due = new Map<string, string>();
  private published = 0;
  private padding = "";
  private isRunning = true;
  private state = seed;

  private constructor(private readonly store: string) {}

  static async start(store: string): Promise<Cluster> {
    const cluster = new Cluster(store);
    for (const index of [0, 1]) await cluster.startNode(index);
    for (const [index, follower] of cluster.followers.entries()) {
      follower.stream = await cluster.nodes[index % 2].subscribe("/sse/feed");
      await positionOf(follower.stream);
    }
    const loops = [
      ...range(PUBLISHERS).map(() => cluster.keepPublishing()),
      ...cluster.followers.map((follower, index) => cluster.keepFollowing(follower, index < FOLLOWERS / 2)),
    ];
    cleanUp(() => {
      cluster.isRunning = false;
      return Promise.all(loops);
    });
    return cluster;
  }

  get gapCount(): number {
    return this.followers.flatMap(({ events }) => events).filter(({ event }) => event === GAP).length;
  }

  /** A seeded number below `count`. */
  pick(count: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * count);
  }

  /** Waits for more messages to be accepted. */
  traffic(count = 100 + this.pick(100)) {
    const goal = this.acknowledged.size + count;
    return until(() => this.acknowledged.size >= goal);
  }

  async killNode(): Promise<void> {
    const index = this.pick(2);
    await this.nodes[index].stop("SIGKILL");
    await this.traffic();
    await this.startNode(index);
  }

  /** Stops the steady readers for more than their sockets hold. */
  async stallReaders(): Promise<void> {
    const streams = this.followers.slice(FOLLOWERS / 2).map(({ stream }) => stream);
    for (const stream of streams) stream.pause();
    this.padding = "x".repeat(40_000);
    for (const _ of range(3)) await this.traffic(100);
    this.padding = "";
    for (const stream of streams) stream.resume();
  }

  /** Waits until both nodes work and every follower has got past all that has been accepted so far. */
  async settle(): Promise<void> {
    for (const node of this.nodes) await until(() => this.publish(node));
    this.due = new Map(this.acknowledged);
    const newest = [...this.due.values()].reduce((most, id) => Math.max(most, seqOf(id)), 0);
    for (const follower of this.followers) await until(() => seqOf(follower.stream.lastEventId) > newest);
  }

  /** What went wrong up to the last `settle`. It runs after each fault, so a later fault's gap excuses nothing. */
  brokenPromises(): string[] {
    return this.followers.flatMap(({ events }, follower) => {
      const faults = [];
      const seen = new Set<string>();
      const messages = events.filter(({ event }) => event !== GAP);
      for (const [at, { event, id }] of messages.entries()) {
        if (seen.has(event)) faults.push(`got ${event} twice`);
        if (at > 0 && seqOf(id) <= seqOf(messages[at - 1].id)) faults.push(`got ${event} out of order`);
        if ((this.acknowledged.get(event) ?? id) !== id) faults.push(`got ${event} under another id`);
        seen.add(event);
      }
      const lastGap = events.findLastIndex(({ event }) => event === GAP);
      const excusedBefore = events.slice(lastGap).find(({ event }) => event !== GAP)?.id ?? events[lastGap]?.id;
      for (const [name, id] of this.due) {
        const isExcused = lastGap >= 0 && seqOf(id) <= seqOf(excusedBefore);
        if (!seen.has(name) && !isExcused) faults.push(`never got ${name}, nor a gap for it`);
      }
      return faults.map((fault) => `follower ${follower} ${fault}`);
    });
  }

  private async startNode(index: number): Promise<void> {
    this.nodes[index] = await serveWithStore(this.store, { args: ["--capacity", "16"] });
  }

  private async publish(node: Server): Promise<boolean> {
    const event = `message ${this.published++}`;
    const request = { method: "POST", body: new URLSearchParams({ event, data: `.${this.padding}` }) };
    const reply = await fetch(`${node.url}/sse/feed`, request)
      .then((response) => response.json())
      .catch(() => ({}));
    if (reply.id) this.acknowledged.set(event, reply.id);
    return Boolean(reply.id);
  }

  private async keepPublishing(): Promise<void> {
    while (this.isRunning) {
      await this.publish(this.nodes[this.pick(2)]);
      await Bun.sleep(this.pick(3));
    }
  }

  private async keepFollowing(follower: Follower, isRestless: boolean): Promise<void> {
    while (this.isRunning) {
      await Bun.sleep(10 + this.pick(60));
      if (this.isRunning && (isRestless || follower.stream.ended)) follower.moveTo(this.nodes[this.pick(2)]);
    }
  }
}
