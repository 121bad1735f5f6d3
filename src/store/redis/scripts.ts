import { createHash } from "node:crypto";
import append from "./lua/append.lua" with { type: "text" };
import Channels from "./lua/channels.lua" with { type: "text" };
import erase from "./lua/erase.lua" with { type: "text" };
import History from "./lua/history.lua" with { type: "text" };
import Leases from "./lua/leases.lua" with { type: "text" };
import Log from "./lua/log.lua" with { type: "text" };
import node from "./lua/node.lua" with { type: "text" };
import OwnIds from "./lua/own-ids.lua" with { type: "text" };
import read from "./lua/read.lua" with { type: "text" };
import Retention from "./lua/retention.lua" with { type: "text" };
import Seats from "./lua/seats.lua" with { type: "text" };
import Signals from "./lua/signals.lua" with { type: "text" };
import status from "./lua/status.lua" with { type: "text" };
import upkeep from "./lua/upkeep.lua" with { type: "text" };
import Version1 from "./lua/version1.lua" with { type: "text" };

export interface Script {
  source: string;
  sha: string;
}

/** Redis has no `require`, so each module becomes a local of the script that needs it. */
function join(modules: Record<string, string>, main: string): Script {
  const locals = Object.entries(modules).map(([name, text]) => `local ${name} = (function()\n${text}\nend)()\n`);
  const source = locals.join("") + main;
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}

const forReading = { Log, OwnIds, Channels };
const forWriting = { ...forReading, History, Retention };

export const SCRIPTS = {
  read: join(forReading, read),
  append: join(forWriting, append),
  node: join({ ...forReading, Leases, Signals, Seats }, node),
  erase: join(forWriting, erase),
  upkeep: join(forWriting, upkeep),
  status: join({ ...forWriting, Version1 }, status),
};

/** After `meta`, in the order of lua/log.lua. */
const PARTS = [
  "feed",
  "entries",
  "index",
  "channels",
  "names",
  "due",
  "sizes",
  "emptied",
  "ids",
  "epochs",
  "ends",
  "nodes",
  "leases",
  "seats",
  "members",
  "revocations",
];

/** The names of a log's keys, which a cluster puts into one slot. */
export class Keys {
  readonly all: readonly string[];
  private readonly stem: string;

  constructor(prefix: string) {
    // Every format has its version under this name. A cluster hashes only what is in braces, if there are any.
    const meta = `${prefix}:meta`;
    this.stem = /[{}]/.test(prefix) ? `${prefix}:2` : `${prefix}:{${meta}}`;
    this.all = [meta, ...PARTS.map((part) => this.named(part))];
  }

  named(part: string): string {
    return `${this.stem}:${part}`;
  }
}
