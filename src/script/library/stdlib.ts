import args from "../../../lua/stdlib/arguments.lua" with { type: "text" };
import base from "../../../lua/stdlib/base.lua" with { type: "text" };
import builtIns from "../../../lua/stdlib/built_ins.lua" with { type: "text" };
import chunks from "../../../lua/stdlib/chunks.lua" with { type: "text" };
import files from "../../../lua/stdlib/files.lua" with { type: "text" };
import io from "../../../lua/stdlib/io.lua" with { type: "text" };
import os from "../../../lua/stdlib/os.lua" with { type: "text" };
import parity from "../../../lua/stdlib/parity.lua" with { type: "text" };
import loader from "../../../lua/stdlib/require.lua" with { type: "text" };
import searchers from "../../../lua/stdlib/searchers.lua" with { type: "text" };
import time from "../../../lua/stdlib/time.lua" with { type: "text" };
import type { HostModule } from "../vm/host.ts";

/** The parts of the standard library that need the host. `base` loads the rest. */
export const STDLIB_FILES = new Map(
  Object.entries({
    arguments: args,
    base,
    built_ins: builtIns,
    chunks,
    files,
    io,
    os,
    parity,
    require: loader,
    searchers,
    time,
  }),
);

/** Their host halves, each loaded when a script first calls into it. */
export const STDLIB_HOSTS = new Map<string, () => { default: HostModule }>([
  ["io", () => require("./io.ts")],
  ["math", () => require("./math.ts")],
  ["os", () => require("./os.ts")],
  ["package", () => require("./package.ts")],
]);
