import { type MaybePromise, nextTurn } from "../base/async.ts";
import type { Message } from "../sse/message.ts";
import { type Gap, gapMessage, inEnvelope } from "../sse/wire.ts";
import type { Flusher } from "./flusher.ts";
import { Frame, type Publication, type Waiting } from "./frame.ts";
import type { Hooks, Verdict } from "./hooks.ts";
import type { Stats } from "./stats.ts";
import type { Step, Subscriber } from "./subscriber.ts";

/** Backlog entries worked off before other requests get a turn. */
const BACKLOG_SLICE = 1024;

function anyHeld(audience: readonly Subscriber[]): boolean {
  for (let i = 0; i < audience.length; i++) if ((audience[i] as Subscriber).backlog !== undefined) return true;
  return false;
}

/** Passes messages through the `message` hook into queues, and keeps each subscriber's order while a hook waits. */
export class Dispatcher {
  hooks?: Hooks;

  constructor(
    private readonly flusher: Flusher<Subscriber>,
    private readonly waiting: Waiting,
    private readonly stats: Stats,
    private readonly backlogGrew: (subscriber: Subscriber) => void,
  ) {}

  offer(publication: Publication, audience: readonly Subscriber[]): void {
    if (audience.length === 0) return;
    if (!this.hooks?.defines("message")) return this.offerAsItIs(publication, audience);
    let ready = audience;
    if (anyHeld(audience)) {
      ready = audience.filter((subscriber) => !subscriber.backlog);
      for (const subscriber of audience) if (subscriber.backlog) this.putBehind(subscriber, publication);
    }
    this.follow(this.hooks.message(publication, ready), publication, ready);
  }

  /** Runs `step` after what the subscriber already waits for, and holds its later messages back meanwhile. */
  hold(subscriber: Subscriber, step: Step, place: "first" | "last" = "last"): void {
    if (!subscriber.backlog) {
      subscriber.backlog = [];
      // Never at once: the caller may be inside a hook, and a step may call another.
      queueMicrotask(() => this.workOffBacklog(subscriber));
    }
    if (place === "first") subscriber.backlog.unshift(step);
    else subscriber.backlog.push(step);
  }

  /** Queues a message for this subscriber alone, past the hook. */
  send(subscriber: Subscriber, message: Message, source?: "notice" | "position"): void {
    if (subscriber.state === "finishing" || subscriber.state === "closed") return;
    const sent = subscriber.wantsEnvelope && !source ? inEnvelope(message) : message;
    this.flusher.enqueue(subscriber, new Frame(sent, this.waiting, source));
  }

  sendGap(subscriber: Subscriber, gap: Gap, id?: string): void {
    if (subscriber.isReceiving) this.stats.gaps[gap.reason]++;
    this.send(subscriber, gapMessage(gap, id), "notice");
  }

  /** Passes one message through the hook to one subscriber. Only for a step that is running. */
  pass(subscriber: Subscriber, publication: Publication): MaybePromise<void> {
    publication.defer();
    publication.dispatched();
    return this.decide(subscriber, publication);
  }

  /** Drops the messages of the backlog that `picks` chooses, asking from the oldest on. Gives their number. */
  dropBacklog(subscriber: Subscriber, picks: (publication: Publication) => boolean): number {
    const { backlog } = subscriber;
    if (!backlog) return 0;
    const before = backlog.length;
    subscriber.backlog = backlog.filter((entry) => {
      if (typeof entry === "function" || !picks(entry)) return true;
      subscriber.backlogBytes -= entry.frame.size;
      entry.decided();
      return false;
    });
    return before - subscriber.backlog.length;
  }

  // This and `follow` run for every delivery. Small functions with indexed loops are what the compiler makes fastest.
  private offerAsItIs(publication: Publication, audience: readonly Subscriber[]): void {
    const { flusher } = this;
    const { frame } = publication;
    for (let i = 0; i < audience.length; i++) {
      const subscriber = audience[i] as Subscriber;
      if (subscriber.backlog !== undefined) this.putBehind(subscriber, publication);
      else flusher.enqueue(subscriber, subscriber.wantsEnvelope ? publication.frameFor(subscriber) : frame);
    }
  }

  private follow(verdicts: MaybePromise<Verdict>[], publication: Publication, audience: readonly Subscriber[]): void {
    for (let i = 0; i < audience.length; i++) {
      const subscriber = audience[i] as Subscriber;
      const verdict = verdicts[i] as MaybePromise<Verdict>;
      if (verdict === false) continue;
      if (verdict === true) this.flusher.enqueue(subscriber, publication.frameFor(subscriber));
      else if (verdict instanceof Promise) this.holdFor(verdict, subscriber, publication);
      else this.flusher.enqueue(subscriber, publication.variant(verdict, subscriber));
    }
  }

  private holdFor(verdict: Promise<Verdict>, subscriber: Subscriber, publication: Publication): void {
    publication.defer();
    // At once, so that the subscriber is marked as owed a message before anything is dropped around it.
    const settling = this.settle(subscriber, publication, verdict);
    this.hold(subscriber, () => settling, "first");
  }

  private putBehind(subscriber: Subscriber, publication: Publication): void {
    if (subscriber.resumeAt !== undefined) return;
    publication.defer();
    subscriber.backlog?.push(publication);
    subscriber.backlogBytes += publication.frame.size;
    this.backlogGrew(subscriber);
  }

  private async workOffBacklog(subscriber: Subscriber): Promise<void> {
    for (let done = 1; ; done++) {
      if (subscriber.backlogMissed > 0 && !subscriber.owed) {
        this.sendGap(subscriber, { reason: "slow", missed: subscriber.backlogMissed });
        subscriber.backlogMissed = 0;
      }
      const entry = subscriber.backlog?.shift();
      if (!entry) break;
      if (typeof entry !== "function") subscriber.backlogBytes -= entry.frame.size;
      const running = typeof entry === "function" ? entry() : this.decide(subscriber, entry);
      if (running) await running;
      else if (done % BACKLOG_SLICE === 0) await nextTurn();
    }
    subscriber.backlog = subscriber.caughtUpIds = undefined;
  }

  private decide(subscriber: Subscriber, publication: Publication): MaybePromise<void> {
    const { id } = publication.message;
    let verdict: MaybePromise<Verdict> = id === undefined || !subscriber.caughtUpIds?.has(id);
    if (verdict && this.hooks?.defines("message")) verdict = this.hooks.message(publication, [subscriber])[0] ?? false;
    if (verdict instanceof Promise) return this.settle(subscriber, publication, verdict);
    this.apply(subscriber, publication, verdict);
  }

  private async settle(subscriber: Subscriber, publication: Publication, pending: Promise<Verdict>): Promise<void> {
    const { owed } = subscriber;
    subscriber.owed = "message";
    const verdict = await pending;
    subscriber.owed = owed;
    this.apply(subscriber, publication, verdict);
  }

  private apply(subscriber: Subscriber, publication: Publication, verdict: Verdict): void {
    if (verdict && subscriber.isReceiving) {
      this.flusher.enqueue(
        subscriber,
        verdict === true ? publication.frameFor(subscriber) : publication.variant(verdict, subscriber),
      );
    }
    publication.decided();
  }
}
