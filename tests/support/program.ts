import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { join, resolve } from "node:path";
import { cleanUp, type Files, tempFolder, writeFiles } from "./cleanup.ts";
import { until } from "./until.ts";

export interface Launch {
  /** What to run in place of the source or of $TINYSSE. */
  command?: string[];
  args?: string[];
  /** Added to the environment; `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  /** Written to the working folder first. */
  files?: Files;
  /** Saved as script.lua and passed with --script. */
  script?: string | Uint8Array;
  /** The working folder, for programs that share one. By default a new one. */
  folder?: string;
}

export const DEFAULT_COMMAND = process.env.TINYSSE
  ? [resolve(process.env.TINYSSE)]
  : [process.execPath, join(import.meta.dir, "../../src/main.ts")];

export const inheritedEnv = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(TINYSSE_(?!LIBLUA)|FORCE_COLOR)/.test(name)),
);

/** The real program as a child process. It is killed when the test ends. */
export class Program {
  readonly folder: string;
  readonly child: ChildProcessWithoutNullStreams;
  stdout = "";
  stderr = "";
  /** The exit code, or the signal that killed it; undefined while it runs. */
  status: number | string | undefined;

  constructor({
    command = DEFAULT_COMMAND,
    args = [],
    env = {},
    files = {},
    script,
    folder = tempFolder(),
  }: Launch = {}) {
    this.folder = folder;
    writeFiles(folder, script === undefined ? files : { ...files, "script.lua": script });
    const [executable, ...entry] = command;
    const scriptArgs = script === undefined ? [] : ["--script", "script.lua"];
    this.child = spawn(executable, [...entry, ...args, ...scriptArgs], {
      cwd: folder,
      // A variable and not a flag, so that a test's own --listen wins and subcommands are unaffected.
      env: { ...inheritedEnv, TINYSSE_LISTEN: "127.0.0.1:0", ...env },
    });
    this.child.stdout.setEncoding("utf8").on("data", (text) => {
      this.stdout += text;
    });
    this.child.stderr.setEncoding("utf8").on("data", (text) => {
      this.stderr += text;
    });
    this.child.on("close", (code, signal) => {
      this.status = code ?? signal ?? undefined;
    });
    cleanUp(() => this.stop("SIGKILL"));
  }

  /** The whole lines of stdout so far that hold the text or match the pattern. */
  lines(wanted: string | RegExp = ""): string[] {
    const lines = this.stdout.split(/\r?\n/).slice(0, -1);
    return lines.filter((line) => (typeof wanted === "string" ? line.includes(wanted) : wanted.test(line)));
  }

  /** Waits for the `nth` such line of stdout, and returns it. */
  line(wanted: string | RegExp, nth = 1): Promise<string> {
    const awaited = () => `line ${nth} with ${wanted} in:\n${this.stdout.slice(-4000)}${this.stderr}`;
    return until(() => {
      const line = this.lines(wanted)[nth - 1];
      if (line === undefined && this.status !== undefined) {
        throw new Error(`The program ended with ${this.status} before ${awaited()}`);
      }
      return line;
    }, awaited);
  }

  /** Waits for the program to end, and returns its status. */
  async exited(): Promise<number | string | undefined> {
    await until(
      () => this.status !== undefined,
      () => `the program to end:\n${this.stdout.slice(-4000)}${this.stderr}`,
    );
    return this.status;
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<number | string | undefined> {
    this.child.kill(signal);
    return this.exited();
  }
}

/** Runs the program to its end, with `input` on stdin. */
export async function run(launch: Launch, input?: string): Promise<Program> {
  const program = new Program(launch);
  program.child.stdin.end(input);
  await program.exited();
  return program;
}
