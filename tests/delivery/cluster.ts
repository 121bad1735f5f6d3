import { cleanUp, positionOf, range, type Server, seed, serveWithStore, until } from "../support/index.ts";
import { brokenPromisesTo, Follower, GAP, post, seqOf } from "./follower.ts";
import { Jobs } from "./jobs.ts";
import { MEMBERSHIP_SCRIPT, Member } from "./member.ts";

const PUBLISHERS = 3;
const FOLLOWERS = 6;
const STORM = 30;
const PATH = "/sse/feed,counted/*,state,typing";
const RULES = "counted/*=100000,state=latest,typing=none";
const BUSY_CHANNELS = ["feed", "feed", "feed", "counted/1", "counted/2", "typing"];

/** Two nodes on one store, under constant seeded traffic until the test ends. */
export class Cluster {
  private readonly nodes: Server[] = [];
  private readonly followers = range(FOLLOWERS).map(() => new Follower(PATH));
  /** The clients of the latest storm. */
  private crowd: Follower[] = [];
  private readonly dismissed: Follower[] = [];
  private readonly member = new Member();
  readonly jobs = new Jobs(() => this.nodes[this.pick(2)]);
  /** The id of each message that got a 202, by its name. */
  private readonly acknowledged = new Map<string, string>();
  /** Those of them that no retention rule excuses. */
  private readonly owed = new Map<string, string>();
  private newestState = "";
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
      follower.stream = await cluster.nodes[index % 2].subscribe(PATH);
      await positionOf(follower.stream);
    }
    const loops = [
      ...range(PUBLISHERS).map(() => cluster.keepPublishing()),
      cluster.keepMoving(),
      cluster.keepEnding(),
      ...cluster.followers.map((follower, index) => cluster.keepFollowing(follower, index < FOLLOWERS / 2)),
    ];
    cleanUp(() => {
      cluster.isRunning = false;
      return Promise.all(loops);
    });
    return cluster;
  }

  get gapCount(): number {
    return [...this.followers, ...this.dismissed, this.member]
      .flatMap(({ events }) => events)
      .filter(({ event }) => event === GAP).length;
  }

  /** A seeded number below `count`. */
  pick(count: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * count);
  }

  /** Waits for more messages to be accepted. */
  async traffic(count = 100 + this.pick(100)): Promise<void> {
    for (const _ of range(3)) await this.publish(this.nodes[this.pick(2)], "state");
    const goal = this.acknowledged.size + count;
    await until(() => this.acknowledged.size >= goal);
  }

  async killNode(index = this.pick(2)): Promise<void> {
    await this.nodes[index].stop("SIGKILL");
    await this.traffic();
    await this.startNode(index);
  }

  /** A deploy: a crowd that missed the node's absence resumes on it as soon as it is back. */
  async storm(): Promise<void> {
    const index = this.pick(2);
    const id = this.followers[this.pick(FOLLOWERS)].stream.lastEventId;
    await this.killNode(index);
    this.crowd = range(STORM).map(() => Follower.resuming(this.nodes[index], PATH, id));
  }

  /** Ends the storm's streams, which would slow every later round. */
  dismissCrowd(): void {
    for (const { stream } of this.crowd) stream.close();
    this.dismissed.push(...this.crowd.splice(0));
  }

  /** Stops the steady readers for more than their sockets hold. */
  async stallReaders(): Promise<void> {
    const streams = [...this.followers.slice(FOLLOWERS / 2), this.member].map(({ stream }) => stream);
    for (const stream of streams) stream.pause();
    this.padding = "x".repeat(40_000);
    for (const _ of range(3)) await this.traffic(100);
    this.padding = "";
    for (const stream of streams) stream.resume();
  }

  /** Waits until both nodes work and every follower has got past all that has been accepted so far. */
  async settle(): Promise<void> {
    for (const node of this.nodes) await until(() => this.publish(node));
    const visits = this.member.visits;
    await until(() => this.member.visits > visits);
    await until(() => this.publish(this.nodes[0]));
    this.due = new Map(this.owed);
    const newest = [...this.due.values()].reduce((most, id) => Math.max(most, seqOf(id)), 0);
    for (const reader of [...this.followers, ...this.crowd, this.member])
      await until(() => seqOf(reader.stream.lastEventId) > newest);
  }

  /** What went wrong up to the last `settle`. It runs after each fault, so a later fault's gap excuses nothing. */
  brokenPromises(): string[] {
    const faultsOf = (follower: Follower) => {
      const due = [...this.due].filter(([, id]) => seqOf(id) > follower.startsAfter);
      return brokenPromisesTo(follower.events, this.acknowledged, due);
    };
    return [
      ...this.followers.flatMap((follower, at) => faultsOf(follower).map((fault) => `follower ${at} ${fault}`)),
      ...this.crowd.flatMap((follower, at) => faultsOf(follower).map((fault) => `client ${at} of the storm ${fault}`)),
      ...this.member.brokenPromises().map((fault) => `the member ${fault}`),
    ];
  }

  /** Only the first node has a script, so that both ways of delivering are tried. */
  private async startNode(index: number): Promise<void> {
    const script = index === 0 ? MEMBERSHIP_SCRIPT : undefined;
    this.nodes[index] = await serveWithStore(this.store, { script, args: ["--capacity", "16", "--retain-for", RULES] });
  }

  private async publish(node: Server, channel = "feed"): Promise<boolean> {
    const event = `${channel} ${this.published++}`;
    // Even a publish that is not acknowledged may replace the state.
    if (channel === "state") this.owed.delete(this.newestState);
    const { id } = await post(node, channel, { event, data: `.${this.padding}` });
    if (!id) return false;
    this.acknowledged.set(event, id);
    if (channel !== "typing") this.owed.set(event, id);
    if (channel === "state") this.newestState = event;
    return true;
  }

  private async keepMoving(): Promise<void> {
    while (this.isRunning) {
      await this.member.visit(this.nodes[0]);
      await Bun.sleep(5 + this.pick(20));
    }
  }

  private async keepEnding(): Promise<void> {
    while (this.isRunning) await this.jobs.runOne(this.pick(80), () => !this.isRunning);
  }

  private async keepPublishing(): Promise<void> {
    while (this.isRunning) {
      await this.publish(this.nodes[this.pick(2)], BUSY_CHANNELS[this.pick(BUSY_CHANNELS.length)]);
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
