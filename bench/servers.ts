// Starts and stops the contenders, and the Redis that a case may ask for.
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { basename, join } from "node:path";
import type { Case, Scratch } from "./cases.ts";
import { findTool, pickCores, spawnPinned } from "./machine.ts";
import { nchanConfig, requireNchanModule } from "./nchan-config.ts";

const HOST = "127.0.0.1";
const START_LIMIT_MS = 10_000;

export interface Server extends AsyncDisposable {
  /** The program, for messages. */
  name: string;
  port: number;
  pid: number;
  /** From spawning it to its first answer. */
  startMs: number;
  /** Stops the server and returns the last lines that it printed. */
  stop(): Promise<string>;
}

export interface Contender<Name = "tinysse" | "nchan"> {
  name: Name;
  version: string;
  start(benchCase: Pick<Case, "flags" | "nchanHistory">, scratch: Scratch): Promise<Server>;
}

export function freePort(): number {
  const listener = Bun.listen({ hostname: HOST, port: 0, socket: { data() {} } });
  const { port } = listener;
  listener.stop(true);
  return port;
}

function acceptsConnections(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, HOST, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}

/** An open port is not enough: a server answers 503 until it has reached its store. */
function answersPublishes(port: number): Promise<boolean> {
  const request = { method: "POST", body: new URLSearchParams({ data: "ready" }), signal: AbortSignal.timeout(1000) };
  return fetch(`http://${HOST}:${port}/sse`, request).then(
    (response) => response.status < 500,
    () => false,
  );
}

async function launch(core: number, command: (port: number) => string[], isReady = answersPublishes): Promise<Server> {
  const port = freePort();
  const words = command(port);
  const began = performance.now();
  const { child, stdout, stderr } = spawnPinned(core, words);
  const stop = async () => {
    // Nothing of a run is kept, so there is no shutdown worth waiting for.
    child.kill("SIGKILL");
    await child.exited;
    return `${await stdout}${await stderr}`.trim().split("\n").slice(-20).join("\n");
  };

  const deadline = performance.now() + START_LIMIT_MS;
  while (!(await isReady(port))) {
    if (child.exitCode !== null || child.signalCode || performance.now() > deadline) {
      throw new Error(`${words.join(" ")} did not start:\n${await stop()}`);
    }
    await Bun.sleep(1);
  }
  const startMs = performance.now() - began;
  return {
    name: basename(words[0] ?? ""),
    port,
    pid: child.pid,
    startMs,
    stop,
    [Symbol.asyncDispose]: async () => void (await stop()),
  };
}

function versionOf(command: string[]): string {
  const { success, stdout, stderr } = Bun.spawnSync(command);
  if (!success) throw new Error(`${command.join(" ")} failed:\n${stderr}`);
  return `${stdout}${stderr}`.trim();
}

/** An executable, or without one the source. `namedBy` is where the user gave it. */
function build<Name>(name: Name, binary: string | undefined, namedBy: string): Contender<Name> {
  if (binary !== undefined && !Bun.which(binary))
    throw new Error(`${namedBy} names "${binary}", which is not an executable`);
  const program = binary ? [binary] : [process.execPath, "--no-env-file", join(import.meta.dir, "../src/main.ts")];
  return {
    name,
    version: `${versionOf([...program, "--version"])} (${binary ? "binary" : `source, Bun ${Bun.version}`})`,
    start: ({ flags }, scratch) =>
      launch(pickCores().server, (port) => [...program, "--listen", `${HOST}:${port}`, ...(flags?.(scratch) ?? [])]),
  };
}

export const tinysse = (): Contender => build("tinysse", process.env.TINYSSE || undefined, "TINYSSE");

/** A wrapper script has to `exec` the server, since time and memory are read from the process that was started. */
export const otherBuild = (binary: string): Contender<"other"> => build("other", binary, "--against");

export function nchan(): Contender {
  const nginx = findTool("nginx", "nginx-light libnginx-mod-nchan");
  requireNchanModule();
  return {
    name: "nchan",
    version: `${versionOf([nginx, "-v"]).replace("nginx version: ", "")} with Nchan`,
    start: ({ nchanHistory = 1 }, scratch) =>
      launch(pickCores().server, (port) => {
        const config = join(scratch.dir, "nginx.conf");
        writeFileSync(config, nchanConfig(port, scratch, nchanHistory));
        return [nginx, "-p", scratch.dir, "-c", config];
      }),
  };
}

/** Redis shares the load's core, so the server has its own in every case. */
export async function startRedis(dir: string): Promise<Server & { url: string }> {
  const command = [findTool("redis-server", "redis-server"), "--bind", HOST, "--dir", dir, "--save", ""];
  const redis = await launch(pickCores().load, (port) => [...command, "--port", String(port)], acceptsConnections);
  return { ...redis, url: `redis://${HOST}:${redis.port}` };
}

export function startBareBun(): Promise<Server> {
  return launch(pickCores().server, (port) => [
    process.execPath,
    join(import.meta.dir, "scripts/bare.ts"),
    String(port),
  ]);
}
