import { runCommand } from "citty";
import { describeError, UsageError } from "../base/errors.ts";
import { oneLine } from "../base/log.ts";
import { STDERR, writeAll } from "../base/output.ts";
import { serve } from "./commands/serve.ts";

/** Runs the command that the arguments name, and gives the exit code. */
export async function runCli(args: string[]): Promise<number> {
  try {
    await runCommand(serve, { rawArgs: args });
    return 0;
  } catch (error) {
    writeAll(STDERR, `tinysse: ${oneLine(describeError(error))}\n`);
    return error instanceof UsageError ? 2 : 1;
  }
}
