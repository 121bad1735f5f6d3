import { nextTurn } from "../../base/async.ts";
import { hasWildcard, literalBeginning } from "../../sse/channel.ts";
import { parsePosition } from "../position.ts";
import { CHANNELS_PER_WALK, type Entry, type Listing, type LossMark, type Missing, type Query } from "../store.ts";
import { decodeEntry, decodeSeqs, toLuaPattern } from "./encoding.ts";
import type { Follower } from "./follower.ts";
import { type Link, needsNewSession, unavailable } from "./link.ts";
import type { Session } from "./session.ts";

const FEWEST_PER_CALL = 4;
const MOST_PER_CALL = 256;

interface Question {
  /** The name of an answer in lua/read.lua, and its arguments. */
  words: unknown[];
  /** The follower's count when this was asked. After another loss, it is about a log that is no longer there. */
  losses: number;
  resolve(answer: unknown): void;
  reject(error: Error): void;
}

/** Asks in order, with one script call in flight. A question waits for its turn as long as Redis keeps answering. */
export class Reader {
  private readonly queue: Question[] = [];
  private isAsking = false;
  /** Redis answers as many as fit into one turn, and the rest have to be sent again. */
  private perCall = MOST_PER_CALL;

  constructor(
    private readonly link: Link,
    private readonly follower: Follower,
  ) {}

  async locate(id: string): Promise<number | Missing> {
    const { losses } = this.follower;
    const found = await this.ask<number | Missing>("locate", id.toWellFormed(), parsePosition(id) !== undefined);
    if (typeof found === "string") return found;
    try {
      await this.follower.reached(found, this.link.session ?? (await this.link.awaitSession()));
      if (this.follower.losses !== losses) throw logChanged();
    } catch (error) {
      throw unavailable(error);
    }
    return found;
  }

  async list({ pattern, after, through, pick, limit, from }: Query): Promise<Listing> {
    const name = literalBeginning(pattern);
    const query = { name, pattern: hasWildcard(pattern) ? toLuaPattern(pattern) : undefined, after, through, pick };
    const answer = await this.ask<[string, number, number, string?]>("list", { ...query, limit, from });
    const [steps, droppedThrough, forgottenThrough, next] = answer;
    return { seqs: decodeSeqs(steps), droppedThrough, forgottenThrough, next };
  }

  async fetch(seqs: readonly number[], maxBytes: number): Promise<(Entry | LossMark | undefined)[]> {
    const entries = await this.ask<(string | null)[]>("fetch", seqs.join(" "), Math.min(maxBytes, 2 ** 40));
    return entries.map((entry, at) => (entry === null ? undefined : decodeEntry(entry, seqs[at] as number)));
  }

  private ask<T>(...words: unknown[]): Promise<T> {
    return new Promise((resolve, reject) => {
      this.queue.push({ words, losses: this.follower.losses, resolve, reject });
      if (!this.isAsking) void this.askAll();
    });
  }

  private async askAll(): Promise<void> {
    this.isAsking = true;
    while (this.queue.length > 0) {
      await nextTurn();
      let session: Session | undefined;
      try {
        session = this.link.session ?? (await this.link.awaitSession());
        await this.askSome(session);
      } catch (error) {
        if (needsNewSession(error)) session?.end(error);
        const failure = unavailable(error);
        for (const { reject } of this.queue.splice(0)) reject(failure);
      }
    }
    this.isAsking = false;
  }

  private async askSome(session: Session): Promise<void> {
    const questions = this.queue.slice(0, this.perCall).map(({ words }) => words);
    const request = { seen: this.follower.seen, stretch: CHANNELS_PER_WALK, questions };
    const answers = await session.run<unknown[]>("read", { request });
    const fit = answers.length < questions.length ? answers.length : Math.max(answers.length, this.perCall);
    this.perCall = Math.max(FEWEST_PER_CALL, Math.min(Math.ceil(1.5 * fit), MOST_PER_CALL));
    for (const [at, { losses, resolve, reject }] of this.queue.splice(0, answers.length).entries()) {
      if (losses === this.follower.losses) resolve(answers[at]);
      else reject(unavailable(logChanged()));
    }
  }
}

function logChanged(): Error {
  return new Error("it has lost messages since the question was asked");
}
