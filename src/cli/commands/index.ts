import type { CommandDef } from "citty";

/** Each is loaded only when it runs, so that none slows the start of another. */
export const COMMANDS: Record<string, { brief: string; load(): Promise<CommandDef> }> = {
  serve: { brief: "Run the server (the default)", load: async () => (await import("./serve.ts")).serve },
  publish: {
    brief: "Send a message, or one per line of input",
    load: async () => (await import("./publish.ts")).publish,
  },
  subscribe: { brief: "Print the events of a stream", load: async () => (await import("./subscribe.ts")).subscribe },
  token: { brief: "Print a token that grants channels", load: async () => (await import("./token.ts")).token },
  init: { brief: "Write a starter script and editor definitions", load: async () => (await import("./init.ts")).init },
  check: { brief: "Compile a script without running it", load: async () => (await import("./check.ts")).check },
};
