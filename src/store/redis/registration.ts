import { type MaybePromise, nextTurn } from "../../base/async.ts";
import { newTag } from "../position.ts";
import { ENDLESS } from "./encoding.ts";
import { unavailable, unreachable } from "./errors.ts";
import type { Follower } from "./follower.ts";
import type { Session } from "./session.ts";

const BEAT_MS = 1000;
/** A node that has not been heard of for so long is dead. */
const LIFE_MS = 10_000;
/** After an outage every node looks dead, so each is given this long to come back. */
export const RETURN_MS = 3000;
/** Nodes that lost Redis together are all back this long after the first, as a rule. */
const REJOIN_MS = 1000;
const STEPS_PER_CALL = 500;

/** The name of a step in lua/node.lua, and its arguments. */
export type Step = [name: string, ...words: unknown[]];

interface Pending extends Partial<PromiseWithResolvers<unknown>> {
  step: Step;
}

/** Something that a node keeps in Redis under its id. */
export interface Registrant {
  /** Takes the steps that write all of it anew. */
  renew(): MaybePromise<void>;
  /** Runs about once a second, while dead nodes can be told from live ones, and before they are removed. */
  reap?(): Promise<void>;
}

/**
 * This node's entry among the live ones, and the steps that it takes under that entry. Each session has an id of its own:
 * it writes everything anew and then retires the ids before it. So no step is ever repeated or undone after a failure.
 */
export class Registration {
  /** Stays the same for the life of the process. An id is this, a dot and a number. */
  readonly name = newTag();
  private readonly registrants: Registrant[] = [];
  private session?: Session;
  private queue: Pending[] = [];
  private sessions = 0;
  private begunAt = 0;
  private graceMs = 0;
  private isLeaving = false;
  private wake?: () => void;

  constructor(private readonly follower: Follower) {}

  add(registrant: Registrant): void {
    this.registrants.push(registrant);
  }

  /** What this node has in Redis is kept for so long after its death. */
  outlastBy(graceMs: number): void {
    this.graceMs = Math.min(graceMs, ENDLESS);
  }

  /** Resolves with the step's answer. Steps are taken in the order asked. */
  take<T>(...step: Step): Promise<T> {
    if (!this.session?.isOpen) return Promise.reject(unreachable());
    const pending = { step, ...Promise.withResolvers<unknown>() };
    this.queue.push(pending);
    this.wake?.();
    return pending.promise as Promise<T>;
  }

  /** For a step that the next session makes up for. */
  tell(...step: Step): void {
    if (!this.session?.isOpen) return;
    this.queue.push({ step });
    this.wake?.();
  }

  /** Takes a step that scans a key, until it has given all fields. */
  async *scan(step: string): AsyncGenerator<[field: string, value: string]> {
    let cursor = "0";
    do {
      const [next, words] = await this.take<[string, string[]]>(step, cursor);
      for (let at = 0; at < words.length; at += 2) yield [words[at] as string, words[at + 1] as string];
      cursor = next;
    } while (cursor !== "0");
  }

  async begin(session: Session): Promise<void> {
    [this.session, this.queue, this.begunAt] = [session, [], performance.now()];
    void this.sendAll(session, `${this.name}.${++this.sessions}`, this.queue);
    await this.stay();
    await Promise.all(this.registrants.map((registrant) => registrant.renew()));
    await this.take("retire");
  }

  /** Keeps the entry alive until the session ends. */
  async beat(session: Session): Promise<void> {
    const isDue = (): boolean => session.isOpen && !this.isLeaving;
    while (isDue()) {
      const stayed = this.stay();
      const mayReap = performance.now() - this.begunAt >= RETURN_MS;
      const reaping = mayReap ? this.registrants.map((registrant) => registrant.reap?.()) : [];
      const [hasMore] = await Promise.all([mayReap && this.take("bury"), stayed, ...reaping]);
      if (!hasMore) await Bun.sleep(BEAT_MS);
    }
  }

  /** Resolves once the nodes that Redis calls live can be taken for all there are. */
  async othersRejoined(): Promise<void> {
    const left = this.begunAt + REJOIN_MS - performance.now();
    if (this.sessions > 1 && left > 0) await Bun.sleep(left);
  }

  async leave(): Promise<void> {
    this.isLeaving = true;
    await this.stay();
  }

  private stay(): Promise<unknown> {
    const liveMs = this.isLeaving ? 0 : LIFE_MS;
    return this.take("stay", liveMs, liveMs + this.graceMs);
  }

  private async sendAll(session: Session, node: string, queue: Pending[]): Promise<void> {
    let wake: (() => void) | undefined;
    void session.ended.then(() => wake?.());
    try {
      for (let isNew = true; session.isOpen; isNew = false) {
        if (queue.length === 0) {
          await new Promise<void>((resolve) => {
            wake = this.wake = resolve;
          });
        }
        await nextTurn();
        const steps = queue.slice(0, STEPS_PER_CALL).map(({ step }) => step);
        const request = { seen: this.follower.seen, node, is_new: isNew, steps };
        const answers = await session.run<unknown[]>("node", { request });
        for (const [at, { resolve }] of queue.splice(0, steps.length).entries()) resolve?.(answers[at]);
      }
    } catch (error) {
      session.end(error);
    }
    const failure = unavailable(await session.ended);
    for (const { reject } of queue.splice(0)) reject?.(failure);
  }
}
