// What the scripts are given and give back. docs/redis-format.md describes the stored forms.
import { ONE_SEGMENT, REST } from "../../sse/channel.ts";
import { isTopicChannel } from "../../sse/topic.ts";
import type { Position } from "../position.ts";
import { fromRecord, toRecord } from "../record.ts";
import type { Retention, Rule } from "../retention.ts";
import type { Entry, Item, LossMark } from "../store.ts";

const MESSAGE = "m";
const LOSS_MARK = "l";
const SIGNAL = "c";
const TAG_LENGTH = 8;
/** JSON has no Infinity. As milliseconds, bytes or messages, this is as good. */
export const ENDLESS = 1e15;

export function encodeRecord(item: Item): string {
  const { channel, id, body, pub } = toRecord(item);
  return `${MESSAGE}\n${channel}\n${id}\n${body}\n${pub}`;
}

/** The words of a record that is no entry, but something that a node says to the others. */
export function decodeSignal(record: string): string[] | undefined {
  return record[0] === SIGNAL ? record.split("\n").slice(1) : undefined;
}

export function decodeRecord(record: string, position: Position): Entry | LossMark {
  const [kind = "", channel = "", id = "", body = ""] = record.split("\n", 4);
  if (kind === LOSS_MARK) return { position, lostThrough: Number(body) };
  const pub = record.slice(kind.length + channel.length + id.length + body.length + 4);
  return fromRecord({ channel, id, body, pub }, position);
}

export function decodeEntry(entry: string, seq: number): Entry | LossMark {
  return decodeRecord(entry.slice(TAG_LENGTH), { seq, tag: entry.slice(0, TAG_LENGTH) });
}

/** Seqs come as the steps from each to the next, which are much shorter. */
export function decodeSeqs(steps: string): number[] {
  let seq = 0;
  return (steps ? steps.split(" ") : []).map((step) => {
    seq += Number(step);
    return seq;
  });
}

/** The Lua pattern that matches the channels that `covers` would. */
export function toLuaPattern(pattern: string): string {
  const escaped = (text: string): string => text.replace(/[$%()+\-.?[\]^]/g, "%$&");
  // The name that is a comma alone belongs to the loss marks.
  if (isTopicChannel(pattern)) return `^${escaped(pattern.slice(0, -1))}${pattern.length === 2 ? "." : ""}`;
  const segments = pattern.split("/").map((segment) => {
    if (segment === REST) return ".+";
    return segment === ONE_SEGMENT ? "[^/]+" : escaped(segment);
  });
  return `^${segments.join("/")}$`;
}

function encodeRule(rule: Rule): object {
  if (rule.keeps === "age") return { ms: Math.min(rule.ms, ENDLESS) };
  if (rule.keeps === "count") return { count: Math.min(rule.count, ENDLESS) };
  return { count: rule.keeps === "latest" ? 1 : 0, replaces: true };
}

export function encodeRetention({ retain, retainSize, retainFor }: Retention): string {
  const rules = retainFor.map(({ pattern, rule }) => ({ pattern: toLuaPattern(pattern), rule: encodeRule(rule) }));
  const fallback = encodeRule({ keeps: "age", ms: retain });
  const fingerprint = Bun.hash(JSON.stringify([rules, fallback])).toString(16);
  return JSON.stringify({ rules, fallback, size: Math.min(retainSize, ENDLESS), fingerprint });
}
