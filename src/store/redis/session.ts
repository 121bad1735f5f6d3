import { createHash } from "node:crypto";
import { describeError } from "../../base/errors.ts";
import { newTag, type Position, parsePosition } from "../position.ts";
import { fromRecord } from "../record.ts";
import type { Entry, LossMark } from "../store.ts";
import type { Endpoint, RedisAddress } from "./address.ts";
import { type Connection, connect, findServer, withDeadline } from "./connection.ts";
import SCRIPT from "./log.lua" with { type: "text" };

const SCRIPT_SHA = createHash("sha1").update(SCRIPT).digest("hex");
const ANSWER_LIMIT_MS = 5000;
/** How long a read waits for new entries before the log is checked instead. */
const BLOCK_MS = 1000;
const ENTRIES_PER_READ = 256;

/** As in log.lua. */
export const MARKS_CHANNEL = ",";

/** A stream entry as Redis sends it: its id, and its field names and values in turn. */
export type RawEntry = [string, string[]];

export function parseEntry([streamId, fields]: RawEntry): { entry: Entry | LossMark; previous: Position } {
  const [, tag = "", , previous = "", , channel = "", , id = "", , , , body = "", , pub = ""] = fields;
  const position = { seq: Number.parseInt(streamId, 10), tag };
  return {
    entry:
      channel === MARKS_CHANNEL
        ? { position, lostThrough: Number(body) }
        : fromRecord({ channel, id, body, pub }, position),
    previous: parsePosition(previous) as Position,
  };
}

/** Two connections to one server, since a blocking read needs its own. They are given up together. */
export class Session {
  private readonly keys: string[];

  private constructor(
    readonly server: Endpoint,
    private readonly commands: Connection,
    private readonly tail: Connection,
    private readonly prefix: string,
  ) {
    this.keys = ["meta", "log", "channels", "ids"].map((name) => `${prefix}:${name}`);
  }

  static async open(address: RedisAddress, prefix: string): Promise<Session> {
    const server = await findServer(address);
    const commands = await connect(server, address);
    try {
      return new Session(server, commands, await connect(server, address), prefix);
    } catch (error) {
      commands.close();
      throw error;
    }
  }

  /** Runs an operation of log.lua. */
  run<T>(operation: string, request: object, args: string[] = [], idempotencyKey?: string): Promise<T> {
    const keys = idempotencyKey ? [...this.keys, `${this.prefix}:key:${idempotencyKey}`] : this.keys;
    const rest = [String(keys.length), ...keys, JSON.stringify({ operation, tag: newTag(), ...request }), ...args];
    const answer = this.commands.send<T>(["EVALSHA", SCRIPT_SHA, ...rest]).catch((error) => {
      if (!describeError(error).startsWith("NOSCRIPT")) throw error;
      return this.commands.send<T>(["EVAL", SCRIPT, ...rest]);
    });
    return withDeadline(ANSWER_LIMIT_MS, answer);
  }

  /** The entries after `seq`. With `wait`, it gives them a moment to arrive. */
  async readAfter(seq: number, wait: boolean): Promise<RawEntry[]> {
    const options = ["COUNT", String(ENTRIES_PER_READ), ...(wait ? ["BLOCK", String(BLOCK_MS)] : [])];
    const command = ["XREAD", ...options, "STREAMS", `${this.prefix}:log`, `${seq}-0`];
    const streams = await withDeadline(ANSWER_LIMIT_MS, this.tail.send<[string, RawEntry[]][] | null>(command));
    return streams?.[0]?.[1] ?? [];
  }

  close(): void {
    this.commands.close();
    this.tail.close();
  }
}
