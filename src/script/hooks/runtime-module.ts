import coroutines from "../../../lua/runtime/coroutines.lua" with { type: "text" };
import errors from "../../../lua/runtime/errors.lua" with { type: "text" };
import fanout from "../../../lua/runtime/fanout.lua" with { type: "text" };
import guard from "../../../lua/runtime/guard.lua" with { type: "text" };
import hooks from "../../../lua/runtime/hooks.lua" with { type: "text" };
import init from "../../../lua/runtime/init.lua" with { type: "text" };
import lazy from "../../../lua/runtime/lazy.lua" with { type: "text" };
import messages from "../../../lua/runtime/messages.lua" with { type: "text" };
import pubs from "../../../lua/runtime/pubs.lua" with { type: "text" };
import purity from "../../../lua/runtime/purity.lua" with { type: "text" };
import requests from "../../../lua/runtime/requests.lua" with { type: "text" };
import storable from "../../../lua/runtime/storable.lua" with { type: "text" };
import tasks from "../../../lua/runtime/tasks.lua" with { type: "text" };
import views from "../../../lua/runtime/views.lua" with { type: "text" };
import { log, printLine } from "../../base/log.ts";
import { findLuaFile } from "../library/index.ts";
import type { HostModule } from "../vm/host.ts";
import { type LuaString, Results } from "../vm/values.ts";
import type { Origins } from "./origins.ts";

/** The first code in a new state. It loads the rest. */
export const BOOTSTRAP = init;

const RUNTIME = new Map(
  Object.entries({
    coroutines,
    errors,
    fanout,
    guard,
    hooks,
    lazy,
    messages,
    pubs,
    purity,
    requests,
    storable,
    tasks,
    views,
  }).map(([name, source]) => [`runtime/${name}`, { source, isLibrary: false }]),
);

/** The host half of lua/runtime/, which calls the hooks. */
export const runtimeModule =
  (claimRunner: () => void, origins: Origins): HostModule =>
  () => ({
    claimRunner,
    body: (handle) => origins.bodyOf(Number(handle)),
    now: () => performance.now(),
    null: () => null,
    embedded(path) {
      const file = RUNTIME.get(String(path)) ?? findLuaFile(String(path));
      return new Results(file?.source, file?.isLibrary);
    },
    print(line) {
      printLine(line as LuaString);
    },
    warn(text) {
      log.warn(String(text));
    },
  });
