import lua from "../../../lua/modules/mutex.lua" with { type: "text" };
import types from "../../../lua/types/mutex.lua" with { type: "text" };
import { after } from "../../base/async.ts";
import type { HostModule } from "../vm/host.ts";
import type { LuaValue } from "../vm/values.ts";
import type { BuiltIn } from "./built-in.ts";

/** How often a waiting hook looks whether the holder's hook has ended without releasing the lock. */
const RECHECK_MS = 1000;

/** Parks and wakes hooks. The locks themselves live in Lua, so a free one costs no call to the host. */
const host: HostModule = ({ onClose }) => {
  const waiters = new Map<LuaValue, { resolve(): void; cancel(): void }>();
  onClose(() => {
    for (const { cancel } of waiters.values()) cancel();
  });

  function wake(ticket: LuaValue): void {
    const waiter = waiters.get(ticket);
    waiters.delete(ticket);
    waiter?.cancel();
    waiter?.resolve();
  }

  return {
    wake,
    wait: (ticket) =>
      new Promise<void>((resolve) => {
        waiters.set(ticket, { resolve, cancel: after(RECHECK_MS, () => wake(ticket)) });
      }),
  };
};

export default { lua, types, host } satisfies BuiltIn;
