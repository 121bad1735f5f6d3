// What is measured. A new case is one entry in CASES.
import { join } from "node:path";
import type { Load, Metric } from "./load.ts";

/** What one run of one server has to itself. */
export interface Scratch {
  /** An empty folder, removed after the run. */
  dir: string;
  /** The URL of an empty Redis; "" unless the case sets `redis`. */
  redisUrl: string;
}

export interface Case {
  name: string;
  load: Load;
  metric: Metric;
  /** Bound on tinysse's figure divided by Nchan's: a floor for rates, a ceiling for costs. */
  goal: number;
  /** Flags for tinysse, such as `({ dir }) => ["--store", join(dir, "log.db")]`. */
  flags?: (scratch: Scratch) => string[];
  /** Starts a Redis for each run. Nchan stores its messages there; tinysse needs `flags` to. */
  redis?: boolean;
  /** Messages that Nchan keeps per channel, to match a store. Default: 1, since with 0 its memory grows under load. */
  nchanHistory?: number;
  /** Where the warm-up differs from a second of `load`. */
  warmUp?: Partial<Load>;
  /** Where the peer's load has to differ. */
  peerLoad?: Partial<Load>;
}

export const script = (name: string) => () => ["--script", join(import.meta.dir, "scripts", name)];

export const CHANNEL_EACH: Load = {
  subs: 10_000,
  pubs: 16,
  channels: 10_000,
  sub: "/sse/users/#",
  pub: "/sse/users/#",
};

const TEN_EACH: Load = { subs: 10_000, pubs: 16, channels: 1000, sub: "/sse/c#", pub: "/sse/c#" };

const TENANTS: Load = { ...CHANNEL_EACH, header: "X-Tenant:acme" };
const tenantsScript = script("tenants.lua");

const PIPES = {
  load: { subs: 1000, pubs: 1000, channels: 1000, sub: "/sse/jobs/#", pub: "/sse/jobs/#", window: 8 },
  peerLoad: { window: undefined },
  metric: "deliveries_per_s",
  goal: 2,
} as const;

export const CASES: Case[] = [
  { name: "burst", load: { subs: 1000, pubs: 16 }, metric: "deliveries_per_s", goal: 100 },
  { name: "single", load: { subs: 1000, pubs: 1 }, metric: "deliveries_per_s", goal: 25 },
  {
    name: "hook",
    load: { subs: 1000, pubs: 16, sub: "/sse?room=lobby", pub: "/sse?room=lobby" },
    flags: script("rooms.lua"),
    metric: "deliveries_per_s",
    goal: 15,
  },
  {
    name: "unquote",
    load: { subs: 1000, pubs: 16, sub: "/sse?room=lobby", pub: "/sse?room=lobby&user=42" },
    flags: script("unquote.lua"),
    metric: "deliveries_per_s",
    goal: 3,
  },
  {
    name: "stored",
    load: { subs: 1000, pubs: 16 },
    flags: ({ dir }) => ["--store", join(dir, "log.db")],
    metric: "deliveries_per_s",
    goal: 50,
  },
  {
    name: "redis",
    load: { subs: 1000, pubs: 16 },
    redis: true,
    flags: ({ redisUrl }) => ["--store", redisUrl],
    nchanHistory: 10_000,
    metric: "deliveries_per_s",
    goal: 1,
  },
  { name: "channels", load: TEN_EACH, metric: "deliveries_per_s", goal: 2.5 },
  { name: "channels-p99", load: TEN_EACH, metric: "p99_ms", goal: 10 },
  { name: "users", load: CHANNEL_EACH, metric: "deliveries_per_s", goal: 1.3 },
  {
    name: "users-sqlite",
    load: CHANNEL_EACH,
    flags: ({ dir }) => ["--store", join(dir, "log.db")],
    metric: "deliveries_per_s",
    goal: 0.9,
  },
  {
    name: "users-redis",
    load: CHANNEL_EACH,
    redis: true,
    flags: ({ redisUrl }) => ["--store", redisUrl],
    nchanHistory: 10_000,
    metric: "deliveries_per_s",
    goal: 2,
  },
  { name: "scripted", load: TENANTS, flags: tenantsScript, metric: "deliveries_per_s", goal: 1 },
  {
    name: "scripted-sqlite",
    load: TENANTS,
    flags: ({ dir }) => [...tenantsScript(), "--store", join(dir, "log.db")],
    metric: "deliveries_per_s",
    goal: 0.7,
  },
  { name: "scripted-p99", load: { ...TENANTS, rate: 5000 }, flags: tenantsScript, metric: "p99_ms", goal: 10 },
  {
    name: "scripted-memory",
    // As in the case "memory", below.
    load: { ...TENANTS, pubs: 1, msgs: 1 },
    warmUp: { subs: 10, channels: 10, msgs: 10 },
    flags: tenantsScript,
    metric: "kb_per_subscriber",
    goal: 0.6,
  },
  { name: "pipes-sqlite", ...PIPES, flags: ({ dir }) => ["--store", join(dir, "log.db")] },
  { name: "pipes-redis", ...PIPES, redis: true, flags: ({ redisUrl }) => ["--store", redisUrl], nchanHistory: 10_000 },
  { name: "ingest", load: { subs: 0, pubs: 32 }, metric: "publishes_per_s", goal: 0.9 },
  {
    name: "latency",
    load: { subs: 10_000, pubs: 1, rate: 4, msgs: 12, seconds: 0 },
    warmUp: { subs: 1000, rate: 0, msgs: undefined },
    metric: "p99_ms",
    goal: 0.7,
  },
  {
    name: "memory",
    // Memory is read before the one message, which proves that every stream is live.
    load: { subs: 10_000, pubs: 1, msgs: 1 },
    // A larger warm-up would leave freed pages for the measured subscribers to hide in.
    warmUp: { subs: 10, msgs: 10 },
    metric: "kb_per_subscriber",
    goal: 0.6,
  },
];
