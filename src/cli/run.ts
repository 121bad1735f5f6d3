import { runCommand } from "citty";
import { describeError, UsageError } from "../base/errors.ts";
import type { HelpExtras } from "./command.ts";
import { COMMANDS } from "./commands/index.ts";
import { renderCommandList } from "./help.ts";
import { report } from "./report.ts";

async function dispatch(args: string[]): Promise<void> {
  const isNamed = args[0] !== undefined && !args[0].startsWith("-");
  const [name = "", ...rawArgs] = isNamed ? args : ["serve", ...args];
  const entry = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!entry) throw new UsageError(`unknown command "${name}"; the commands are ${Object.keys(COMMANDS).join(", ")}`);
  const data: HelpExtras = isNamed ? {} : { afterUsage: renderCommandList(COMMANDS) };
  await runCommand(await entry.load(), { rawArgs, data });
}

/** Runs the command that the arguments name, and gives the exit code. */
export async function runCli(args: string[]): Promise<number> {
  try {
    await dispatch(args);
    return 0;
  } catch (error) {
    report(describeError(error));
    return error instanceof UsageError ? 2 : 1;
  }
}
