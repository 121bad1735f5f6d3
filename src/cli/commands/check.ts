import { UsageError } from "../../base/errors.ts";
import { oneLine } from "../../base/log.ts";
import { STDOUT, writeAll } from "../../base/output.ts";
import { checkScript } from "../../script/hooks/check.ts";
import { command } from "../command.ts";
import { report } from "../report.ts";

export const check = command({
  summary:
    "Compiles a script without running it, and warns about a global function whose name is nearly a hook's. It exits with 1 if the script does not compile.",
  usage: "tinysse check FILE",
  maxOperands: 1,
  options: {},
  async run(_, [path]) {
    if (!path) throw new UsageError("check needs the path of a script: tinysse check FILE");
    const suspects = await checkScript(path);
    for (const { line, name, hook } of suspects) {
      report(`${path}:${line}: warning: the server never calls "${name}"; did you mean the hook "${hook}"?`);
    }
    writeAll(STDOUT, `${oneLine(path)} compiles\n`);
  },
});
