import { nextTurn } from "../../base/async.ts";
import { hasWildcard, literalBeginning } from "../../sse/channel.ts";
import { type Position, parsePosition } from "../position.ts";
import {
  CHANNELS_PER_WALK,
  type ChannelEnd,
  type Entry,
  type Holdings,
  type Listing,
  type LossMark,
  type Missing,
  type Query,
} from "../store.ts";
import { decodeEntry, decodeSeqs, toLuaPattern } from "./encoding.ts";
import { needsNewSession, unavailable } from "./errors.ts";
import type { Follower } from "./follower.ts";
import type { Link } from "./link.ts";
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
    if (typeof found === "number") await this.reach(found, losses);
    return found;
  }

  async catchUp(): Promise<void> {
    const { losses } = this.follower;
    await this.reach(Number.parseInt(await this.ask<string>("head"), 10), losses);
  }

  async positionAt(seq: number): Promise<Position> {
    return parsePosition(await this.ask<string>("position_at", seq)) as Position;
  }

  async endsOf(channels: readonly string[]): Promise<ChannelEnd[]> {
    const { losses } = this.follower;
    const found = await this.ask<[string, string, string][]>("ends", channels);
    const ends = found.map(([channel, seq, reason]) => ({ channel, seq: Number(seq), reason }));
    await this.reach(Math.max(0, ...ends.map(({ seq }) => seq)), losses);
    return ends;
  }

  async holdings(pattern: string, from?: string): Promise<Holdings> {
    const query = { ...namesOf(pattern), from };
    const [rows, next] = await this.ask<[[string, number, number, number][], string?]>("holdings", query);
    return {
      holdings: rows.map(([channel, messages, bytes, ended]) => ({ channel, messages, bytes, ended: ended === 1 })),
      next,
    };
  }

  leased(pattern: string): Promise<string[]> {
    return this.ask("leased", namesOf(pattern));
  }

  async list({ pattern, after, through, pick, limit, from }: Query): Promise<Listing> {
    const query = { ...namesOf(pattern), after, through, pick };
    const answer = await this.ask<[string, number, number, string?]>("list", { ...query, limit, from });
    const [steps, droppedThrough, forgottenThrough, next] = answer;
    return { seqs: decodeSeqs(steps), droppedThrough, forgottenThrough, next };
  }

  async fetch(seqs: readonly number[], maxBytes: number): Promise<(Entry | LossMark | undefined)[]> {
    const entries = await this.ask<(string | null)[]>("fetch", seqs.join(" "), Math.min(maxBytes, 2 ** 40));
    return entries.map((entry, at) => (entry === null ? undefined : decodeEntry(entry, seqs[at] as number)));
  }

  /** Waits for the listener to get to `seq`, in the log as it was at that count of losses. */
  private async reach(seq: number, losses: number): Promise<void> {
    try {
      await this.follower.reached(seq, this.link.session ?? (await this.link.awaitSession()));
      if (this.follower.losses !== losses) throw logChanged();
    } catch (error) {
      throw unavailable(error);
    }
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

/** A pattern as lua/read.lua walks it. */
function namesOf(pattern: string): { name: string; pattern?: string } {
  return { name: literalBeginning(pattern), pattern: hasWildcard(pattern) ? toLuaPattern(pattern) : undefined };
}

function logChanged(): Error {
  return new Error("it has lost messages since the question was asked");
}
