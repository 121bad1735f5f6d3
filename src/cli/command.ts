import { type CommandDef, defineCommand } from "citty";
import { UsageError } from "../base/errors.ts";
import { STDOUT, writeAll } from "../base/output.ts";
import { VERSION } from "../base/version.ts";
import { renderHelp } from "./help.ts";
import { type OptionTable, type Parsed, readCommandLine, resolveOptions } from "./parse.ts";

interface Command<Table extends OptionTable> {
  summary: string;
  usage: string;
  options: Table;
  maxOperands?: number;
  run(options: Parsed<Table>, operands: string[]): Promise<void>;
}

/** What the dispatcher adds to a command's help, through citty's `data`. */
export interface HelpExtras {
  afterUsage?: string;
}

/** A citty command that reads its flags from an option table: citty alone accepts unknown flags and missing values. */
export function command<Table extends OptionTable>(spec: Command<Table>): CommandDef {
  return defineCommand({
    meta: { description: spec.summary },
    run({ rawArgs, data }) {
      const { flags, operands, wants } = readCommandLine(spec.options, rawArgs);
      const { afterUsage }: HelpExtras = data ?? {};
      if (wants === "help") return writeAll(STDOUT, renderHelp(spec.summary, spec.usage, spec.options, afterUsage));
      if (wants === "version") return writeAll(STDOUT, `tinysse ${VERSION}\n`);
      const surplus = operands[spec.maxOperands ?? 0];
      if (surplus !== undefined) {
        // It may be the rest of a secret that lacks its quotes.
        const mayBeSecret = [...flags.keys()].some((name) => spec.options[name]?.secret);
        throw new UsageError(`unexpected argument${mayBeSecret ? "" : ` "${surplus}"`}; --help shows the usage`);
      }
      return spec.run(resolveOptions(spec.options, flags, process.env), operands);
    },
  });
}
