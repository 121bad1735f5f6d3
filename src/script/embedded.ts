import sleep from "../../lua/modules/sleep.lua" with { type: "text" };
import uuid from "../../lua/modules/uuid.lua" with { type: "text" };
import coroutines from "../../lua/runtime/coroutines.lua" with { type: "text" };
import errors from "../../lua/runtime/errors.lua" with { type: "text" };
import fanout from "../../lua/runtime/fanout.lua" with { type: "text" };
import guard from "../../lua/runtime/guard.lua" with { type: "text" };
import hooks from "../../lua/runtime/hooks.lua" with { type: "text" };
import init from "../../lua/runtime/init.lua" with { type: "text" };
import messages from "../../lua/runtime/messages.lua" with { type: "text" };
import purity from "../../lua/runtime/purity.lua" with { type: "text" };
import tasks from "../../lua/runtime/tasks.lua" with { type: "text" };
import views from "../../lua/runtime/views.lua" with { type: "text" };
import base from "../../lua/stdlib/base.lua" with { type: "text" };

function inFolder(folder: string, files: Record<string, string>): [string, string][] {
  return Object.entries(files).map(([name, source]) => [`${folder}/${name}`, source]);
}

/** The files of `lua/` that are part of the executable, by their path without `.lua`. */
export const EMBEDDED_LUA = new Map([
  ...inFolder("runtime", { coroutines, errors, fanout, guard, hooks, init, messages, purity, tasks, views }),
  ...inFolder("stdlib", { base }),
  ...inFolder("modules", { sleep, uuid }),
]);
