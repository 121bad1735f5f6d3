import { describeError } from "../../base/errors.ts";
import type { Endpoint, RedisAddress } from "./address.ts";
import { type Connection, connect } from "./connection.ts";
import { type Keys, SCRIPTS } from "./scripts.ts";

/** Silence is counted in ticks, so that a pause of this process is not taken for one of Redis. */
const TICK_MS = 250;
/** With the wait for a session, a publisher has its answer within three seconds. */
const SILENT_TICKS = 8;
/** The slowest upload that is waited for, while Redis is heard on another connection. */
const BYTES_PER_TICK = 32 * 1024;

/** An entry of the feed as Redis sends it: its id, and its field names and values in turn. */
export type FeedEntry = [string, string[]];

export interface Call {
  request: object;
  keys?: string[];
  records?: string[];
}

/** What every session with one log needs. */
export interface LogSettings {
  address: RedisAddress;
  keys: Keys;
  /** As `encodeRetention` gives it. */
  retention: string;
}

/**
 * Three connections to one server, which are given up together. Writes have their own, so that they wait neither behind
 * a long reply nor behind the blocking read of the feed.
 */
export class Session {
  private readonly ending = Promise.withResolvers<Error>();
  private reason?: Error;
  private readonly connections: Partial<Record<"writes" | "reads" | "feed", Connection>> = {};
  private watchdog?: Timer;
  private unansweredBytes = 0;
  private ticksSinceWriteReply = 0;
  private ticksSinceAnyReply = 0;

  private constructor(
    readonly server: Endpoint,
    private readonly settings: LogSettings,
  ) {}

  static async open(server: Endpoint, settings: LogSettings): Promise<Session> {
    const session = new Session(server, settings);
    const { address } = settings;
    const login = { ...address, certifiedName: address.endpoints[0]?.host };
    const onBreak = (error: Error): void => session.end(error);
    try {
      session.connections.writes = await connect(server, login);
      session.connections.reads = await connect(server, login, onBreak);
      session.connections.feed = await connect(server, login, onBreak);
      if (session.reason) throw session.reason;
    } catch (error) {
      session.closeConnections();
      throw error;
    }
    session.watchdog = setInterval(() => session.checkSilence(), TICK_MS);
    return session;
  }

  get isOpen(): boolean {
    return this.reason === undefined;
  }

  /** Resolves with the first reason given to `end`. */
  get ended(): Promise<Error> {
    return this.ending.promise;
  }

  async run<T>(name: keyof typeof SCRIPTS, { request, keys = [], records = [] }: Call): Promise<T> {
    const { all } = this.settings.keys;
    const { sha, source } = SCRIPTS[name];
    const command = ["EVALSHA", sha, String(all.length + keys.length), ...all, ...keys, JSON.stringify(request)];
    if (name !== "read") command.push(this.settings.retention, ...records);
    const send = (words: string[]): Promise<T> => (name === "read" ? this.send("reads", words) : this.command(words));
    try {
      return await send(command);
    } catch (error) {
      if (!describeError(error).startsWith("NOSCRIPT")) throw error;
      return send(["EVAL", source, ...command.slice(2)]);
    }
  }

  /** Sends a command whose reply is short, and ends the session if that does not come. */
  async command<T>(words: string[]): Promise<T> {
    const bytes = words.reduce((sum, word) => sum + word.length, 0);
    if (this.unansweredBytes === 0) this.ticksSinceWriteReply = 0;
    this.unansweredBytes += bytes;
    try {
      return await this.send<T>("writes", words);
    } finally {
      this.unansweredBytes -= bytes;
      this.ticksSinceWriteReply = 0;
    }
  }

  /** Up to `count` entries of the feed after `seq`, waiting up to `ms` for the first. */
  async readFeed(seq: number, count: number, ms: number): Promise<FeedEntry[]> {
    const feed = this.settings.keys.named("feed");
    const command = ["XREAD", "COUNT", String(count), "BLOCK", String(ms), "STREAMS", feed, `${seq}-0`];
    const streams = await this.send<[string, FeedEntry[]][] | null>("feed", command);
    return streams?.[0]?.[1] ?? [];
  }

  end(reason: unknown): void {
    if (this.reason) return;
    this.reason = reason instanceof Error ? reason : new Error(String(reason));
    this.ending.resolve(this.reason);
    clearInterval(this.watchdog);
    this.closeConnections();
  }

  private closeConnections(): void {
    for (const connection of Object.values(this.connections)) connection.close();
  }

  private async send<T>(on: keyof Session["connections"], words: string[]): Promise<T> {
    try {
      const reply = await (this.connections[on] as Connection).send<T>(words);
      this.ticksSinceAnyReply = 0;
      return reply;
    } catch (error) {
      // Reworded, so that nobody takes another command's refusal for proof that this one did not run.
      throw this.reason ? new Error(`the connection was lost: ${this.reason.message}`) : error;
    }
  }

  private checkSilence(): void {
    const isHeardElsewhere = ++this.ticksSinceAnyReply < SILENT_TICKS;
    if (this.unansweredBytes === 0) return;
    const limit = SILENT_TICKS + (isHeardElsewhere ? Math.floor(this.unansweredBytes / BYTES_PER_TICK) : 0);
    if (++this.ticksSinceWriteReply >= limit) this.end(new Error(`no answer within ${limit * TICK_MS} ms`));
    // The feed may be in the middle of a long reply, which shows nothing until it is whole.
    else if (this.ticksSinceAnyReply > 1) this.send("reads", ["PING"]).catch(() => {});
  }
}
