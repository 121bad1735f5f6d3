// The machine under the benchmark: its tools, its cores, and the processes started on them.
import { existsSync, readFileSync } from "node:fs";
import { cpus, release, totalmem } from "node:os";
import type { Subprocess } from "bun";

const MAX_OPEN_FILES = 65_536;
const SPARE_FILES = 256;

const running = new Set<Subprocess>();

export function findTool(name: string, debianPackage: string): string {
  // Daemons live in sbin, which an ordinary user's PATH lacks.
  const path = Bun.which(name, { PATH: `${process.env.PATH}:/usr/sbin:/sbin` });
  if (!path) throw new Error(`${name} is missing; on Debian or Ubuntu: apt-get install ${debianPackage}`);
  return path;
}

function readOwnProcess(file: string, pattern: RegExp): string {
  const path = `/proc/self/${file}`;
  const value = existsSync(path) && pattern.exec(readFileSync(path, "utf8"))?.[1];
  if (!value) throw new Error(`cannot read ${path}; the benchmark needs Linux`);
  return value;
}

/** The first and last allowed core, which are seldom two threads of one physical core. */
export function pickCores(): { server: number; load: number } {
  const allowed = readOwnProcess("status", /^Cpus_allowed_list:\s*(\S+)/m).split(/[,-]/);
  if (allowed.length < 2) throw new Error("two cores are needed, one for the server and one for the load");
  return { server: Number(allowed[0]), load: Number(allowed.at(-1)) };
}

export function openFileLimit(): number {
  return Math.min(Number(readOwnProcess("limits", /^Max open files\s+\S+\s+(\d+)/m)), MAX_OPEN_FILES);
}

export function requireConnections(count: number): void {
  const needed = count + SPARE_FILES;
  if (openFileLimit() < needed) {
    throw new Error(`${needed} open files are needed, but only ${openFileLimit()} are allowed; raise ulimit -Hn`);
  }
}

export interface Pinned {
  child: Subprocess;
  stdout: Promise<string>;
  stderr: Promise<string>;
}

/** Both wrappers exec the command, so the child's pid is the command's own. */
export function spawnPinned(core: number, command: string[]): Pinned {
  const raiseLimit = [findTool("prlimit", "util-linux"), `--nofile=${openFileLimit()}:`];
  const pin = [findTool("taskset", "util-linux"), "--cpu-list", String(core)];
  // Options come from the case alone.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("TINYSSE_")));
  const child = Bun.spawn([...raiseLimit, ...pin, ...command], { env, stdout: "pipe", stderr: "pipe" });
  running.add(child);
  child.exited.then(() => running.delete(child));
  return { child, stdout: new Response(child.stdout).text(), stderr: new Response(child.stderr).text() };
}

export function killSpawned(): void {
  for (const child of running) child.kill("SIGKILL");
}

export function describeHardware(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `${cpus()[0]?.model.trim()}, ${cpus().length} cores, ${memory} GiB, Linux ${release()}`;
}
