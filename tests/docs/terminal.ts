import { spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { cleanUp, freePort, tempFolder, until } from "../support/index.ts";
import { DEFAULT_COMMAND, inheritedEnv } from "../support/program.ts";
import { blocksOf } from "./pages.ts";

const PORTS = /\b(198[34]|200[12]|300[12]|6379|8080)\b/g;
const STARTED = /Listening on|Ready to accept connections|serving initial configuration/g;

/** A reader's shell in an empty folder. The manual's ports are swapped for free ones. */
class Terminal {
  readonly folder = tempFolder();
  private readonly ports = new Map<string, number>();
  private readonly shell;
  private output = "";
  private commands = 0;
  private servers = 0;

  constructor() {
    const bin = tempFolder();
    writeFileSync(
      join(bin, "tinysse"),
      `#!/bin/sh\nexec ${DEFAULT_COMMAND.map((word) => `'${word}'`).join(" ")} "$@"\n`,
      { mode: 0o755 },
    );
    const home = { XDG_DATA_HOME: bin, XDG_CONFIG_HOME: bin };
    const env = {
      ...inheritedEnv,
      ...home,
      PATH: `${bin}:${process.env.PATH}`,
      no_proxy: "*",
      TINYSSE_LISTEN: this.local("127.0.0.1:1983"),
    };
    this.shell = spawn("bash", ["-e"], { cwd: this.folder, env, detached: true });
    for (const stream of [this.shell.stdout, this.shell.stderr]) {
      stream.on("data", (text) => {
        this.output += text;
      });
    }
    cleanUp(() => process.kill(-this.shell.pid, "SIGKILL"));
  }

  local(text: string): string {
    return text.replace(PORTS, (port) => {
      if (!this.ports.has(port)) this.ports.set(port, freePort());
      return String(this.ports.get(port));
    });
  }

  /** Waits for the commands, and for the servers that they start. Gives what they printed meanwhile. */
  async type(commands: string): Promise<string> {
    const [from, mark] = [this.output.length, `finished ${++this.commands}.`];
    this.servers += commands.match(/ &$/gm)?.length ?? 0;
    this.shell.stdin.write(`{\n${this.local(commands)}} < /dev/null\necho ${mark}\n`);
    const isDone = () => this.output.includes(mark) && (this.output.match(STARTED)?.length ?? 0) >= this.servers;
    await until(isDone, () => `${commands}\nThe terminal has:\n${this.output}`, 20_000);
    return this.output.slice(from);
  }
}

/** Does what a page says, and fails unless its commands print what it shows, where `…` stands for anything. Gives the server's URL. */
export async function follow(page: string): Promise<string> {
  const terminal = new Terminal();
  let printed = "";
  for (const { language, file, isRun, source, place } of blocksOf(page)) {
    if (!isRun) continue;
    if (file) {
      mkdirSync(dirname(join(terminal.folder, file)), { recursive: true });
      writeFileSync(join(terminal.folder, file), terminal.local(source));
    } else if (language === "sh") printed = await terminal.type(source);
    else if (language !== "text") throw new Error(`${place} is neither saved nor run`);
    else if (!new RegExp(source.trim().split("…").map(RegExp.escape).join(".*")).test(printed)) {
      throw new Error(`${place} shows\n${source}but the terminal has\n${printed}`);
    }
  }
  return terminal.local("http://127.0.0.1:1983");
}
