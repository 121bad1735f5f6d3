// A study measures what one ratio to Nchan cannot show.
import { mkdtempSync, readFileSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { FAULTS, type Load, type Result, runLoad } from "../load.ts";
import { type Contender, type Server, startRedis } from "../servers.ts";

export interface Bench {
  tinysse: Contender;
  nchan: Contender;
  /** A folder that is removed at the end. */
  dir: string;
  /** The compiled load generator. */
  generator: string;
  runs: number;
}

/** Measures, and gives Markdown. */
export type Study = (bench: Bench) => Promise<string>;

export const STORES = ["memory", "SQLite", "Redis"] as const;

export type StoreKind = (typeof STORES)[number];

export interface FreshStore extends AsyncDisposable {
  /** What --store is given. */
  location: string;
  /** Starts a node on it. */
  start(flags: string[]): Promise<Server>;
}

export async function freshStore(bench: Bench, kind: StoreKind): Promise<FreshStore> {
  const dir = mkdtempSync(join(bench.dir, "store-"));
  const redis = kind === "Redis" ? await startRedis(dir) : undefined;
  const store = redis?.url ?? (kind === "memory" ? "memory" : join(dir, "log.db"));
  return {
    location: store,
    start: (flags) => bench.tinysse.start({ flags: () => ["--store", store, ...flags] }, { dir, redisUrl: "" }),
    [Symbol.asyncDispose]: async () => void (await redis?.stop()),
  };
}

/** Starts tinysse on a fresh store. Disposing of it stops its Redis too. */
export async function startWithStore(bench: Bench, kind: StoreKind, flags: string[]): Promise<Server> {
  const store = await freshStore(bench, kind);
  const server = await store.start(flags);
  return {
    ...server,
    [Symbol.asyncDispose]: async () => void (await Promise.all([server.stop(), store[Symbol.asyncDispose]()])),
  };
}

/** A figure from a run that lost a message would mean nothing. */
export async function loadWithoutLoss({ generator }: Bench, server: Server, load: Load): Promise<Result> {
  const result = await runLoad(generator, server, load);
  const fault = FAULTS.find((name) => result[name] !== 0);
  if (fault) throw new Error(`${server.name}: ${result[fault]} ${fault} under ${JSON.stringify(load)}`);
  return result;
}

export async function publishBatch(server: Server, messages: object[]): Promise<string[]> {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(messages) };
  const response = await fetch(`http://127.0.0.1:${server.port}/sse`, request);
  if (response.status !== 202) throw new Error(`a publish got ${response.status}: ${await response.text()}`);
  return ((await response.json()) as { ids?: string[] }).ids ?? [];
}

/** Subscribes, and resolves once the stream has held `marker` so many times. */
export function streamUntil(server: Server, path: string, marker: string, count = 1): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect(server.port, "127.0.0.1").setNoDelay().setEncoding("latin1");
    let text = "";
    const read = (chunk: string): void => {
      text += chunk;
      if (text.split(marker).length > count) resolve(socket.off("data", read).resume().setTimeout(0));
    };
    socket.on("data", read).on("error", reject);
    socket.setTimeout(10_000, () => reject(new Error(`${path} stopped short of ${count} times "${marker}"`)));
    socket.write(`GET ${path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n`);
  });
}

function memoryMb({ pid }: Server, field: string): number {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;
}

export const residentMb = (server: Server): number => memoryMb(server, "VmRSS");

/** The most that the process has had resident since it started. */
export const peakMb = (server: Server): number => memoryMb(server, "VmHWM");
