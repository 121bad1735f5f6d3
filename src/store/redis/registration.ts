import { nextTurn } from "../../base/async.ts";
import { newTag } from "../position.ts";
import { unavailable, unreachable } from "./errors.ts";
import type { Follower } from "./follower.ts";
import type { Session } from "./session.ts";

const BEAT_MS = 1000;
/** A node that has not been heard of for so long is dead. */
const LIFE_MS = 10_000;
/** After an outage every node looks dead, so each is given this long to come back. */
const RETURN_MS = 3000;
const STEPS_PER_CALL = 500;

/** The name of a step in lua/node.lua, and its arguments. */
export type Step = [name: string, ...words: unknown[]];

interface Pending extends PromiseWithResolvers<unknown> {
  step: Step;
}

/** Something that a node keeps in Redis under its id. */
export interface Registrant {
  /** Takes the steps that write all of it anew. */
  renew(): void;
  /** Runs about once a second, while dead nodes can be told from live ones. */
  reap(): Promise<void>;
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
  private formerIds: string[] = [];
  private wake?: () => void;

  constructor(private readonly follower: Follower) {}

  add(registrant: Registrant): void {
    this.registrants.push(registrant);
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
    this.take(...step).catch(() => {});
  }

  async begin(session: Session): Promise<void> {
    const id = `${this.name}.${++this.sessions}`;
    const retiring = [...this.formerIds];
    [this.session, this.queue] = [session, []];
    void this.sendAll(session, id, this.queue);
    await this.take("stay", LIFE_MS, LIFE_MS).finally(() => this.formerIds.push(id));
    for (const registrant of this.registrants) registrant.renew();
    await Promise.all(retiring.map((former) => this.take("retire", former)));
    this.formerIds = [id];
  }

  /** Keeps the entry alive until the session ends. */
  async beat(session: Session): Promise<void> {
    const begunAt = performance.now();
    while (session.isOpen) {
      await this.take("stay", LIFE_MS, LIFE_MS);
      if (performance.now() - begunAt >= RETURN_MS) for (const registrant of this.registrants) await registrant.reap();
      await Bun.sleep(BEAT_MS);
    }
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
        for (const [at, { resolve }] of queue.splice(0, steps.length).entries()) resolve(answers[at]);
      }
    } catch (error) {
      session.end(error);
    }
    const failure = unavailable(await session.ended);
    for (const { reject } of queue.splice(0)) reject(failure);
  }
}
