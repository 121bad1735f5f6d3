import { constants } from "node:os";
import { describeError } from "../../base/errors.ts";
import { configureLog, log } from "../../base/log.ts";
import { Server } from "../../server.ts";
import { command } from "../command.ts";
import { describeMistypedVariables } from "../mistyped-variables.ts";
import { checkConsistency, luaCliTable, SERVER_OPTIONS } from "../options.ts";

// Windows sends no SIGTERM. Its SIGBREAK is Ctrl+Break, and its SIGHUP means that the console has closed.
const isWindows = process.platform === "win32";
const STOP_SIGNALS: NodeJS.Signals[] = isWindows ? ["SIGINT", "SIGBREAK", "SIGHUP"] : ["SIGINT", "SIGTERM"];

/** Resolves at the first signal to stop. A second one exits at once. */
function stopSignal(): Promise<void> {
  let stopping = false;
  return new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) {
      process.on(signal, () => {
        if (stopping) process.exit(128 + constants.signals[signal]);
        stopping = true;
        resolve();
      });
    }
  });
}

export const serve = command({
  summary: "A programmable Server-Sent Events server.",
  usage: "tinysse [OPTIONS]",
  options: SERVER_OPTIONS,
  async run(options) {
    configureLog(options);
    for (const warning of describeMistypedVariables(SERVER_OPTIONS, process.env)) log.warn(warning);
    checkConsistency(options);
    // A fault in one request must not cost every other stream its connection.
    for (const event of ["uncaughtException", "unhandledRejection"]) {
      process.on(event, (error) => log.error(`internal error: ${describeError(error)}`));
    }
    const stopped = stopSignal();
    const server = new Server({ ...options, retainFor: options.retainFor.flat(), cli: luaCliTable(options) });
    const started = server.start();
    // A failed start is reported below.
    if (!isWindows)
      process.on("SIGHUP", () =>
        started.then(
          () => server.reload(),
          () => {},
        ),
      );
    await Promise.race([started, stopped]);
    await stopped;
    await server.stop();
  },
});
