import lua from "../../../lua/modules/sleep.lua" with { type: "text" };
import types from "../../../lua/types/sleep.lua" with { type: "text" };
import { after } from "../../base/async.ts";
import type { HostModule } from "../vm/host.ts";
import { numberArgument } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";

const host: HostModule = ({ onClose }) => {
  const timers = new Set<() => void>();
  onClose(() => {
    for (const cancel of timers) cancel();
  });

  return {
    sleep(milliseconds) {
      const ms = numberArgument(milliseconds, "the time");
      if (Number.isNaN(ms)) throw new Error("the time must be a number of milliseconds, got nan");
      if (ms <= 0) return Promise.resolve();
      return new Promise<void>((resolve) => {
        const cancel = after(ms, () => {
          timers.delete(cancel);
          resolve();
        });
        timers.add(cancel);
      });
    },
  };
};

export default { lua, types, host } satisfies BuiltIn;
