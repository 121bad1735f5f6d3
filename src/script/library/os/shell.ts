import { ptr } from "bun:ffi";
import { closeSync } from "node:fs";
import { constants } from "node:os";
import { Results } from "../../vm/values.ts";
import { environmentVariable } from "./environment.ts";
import { systemError } from "./failures.ts";
import { cString, type Libc, libc } from "./libc.ts";
import { openNamelessFile } from "./temporary.ts";

/** Our end of a command's standard input or output. */
interface Pipe {
  fd: number;
  /** Whether a file stands in for the pipe. */
  isFile: boolean;
  /** Closes our end, and gives the command's status as Lua reports it. */
  close(): Results;
  /** Closes our end, and lets the command end in its own time. */
  abandon(): void;
}

const CLOSE_ON_EXEC = process.platform === "darwin" ? 0x20006601 : 0x5451;
const POSIX_SPAWN_SETSIGDEF = 4;
const WNOHANG = 1;
/** Room for any system's opaque structures. */
const STRUCT_BYTES = 512;
const REAP_INTERVAL_MS = 1000;

function status(kind: "exit" | "signal", code: number): Results {
  return new Results(kind === "exit" && code === 0 ? true : undefined, kind, BigInt(code));
}

/** A list of C strings that ends in NULL. The strings follow it in the same memory, so they live as long. */
function stringList(items: (string | Uint8Array)[]): Buffer {
  const strings = items.map(cString);
  let offset = (strings.length + 1) * 8;
  const list = Buffer.concat([Buffer.alloc(offset), ...strings]);
  const start = ptr(list);
  for (const [index, string] of strings.entries()) {
    list.writeBigUInt64LE(BigInt(start + offset), index * 8);
    offset += string.length;
  }
  return list;
}

function environmentList(): Buffer {
  const entry = (name: string) =>
    Buffer.concat([Buffer.from(`${name}=`), Buffer.from(environmentVariable(name) ?? "")]);
  return stringList(Object.keys(process.env).map(entry));
}

function spawn(c: Libc, command: Buffer, redirect?: { fd: number; to: number }): number {
  const [actions, attributes] = [Buffer.alloc(STRUCT_BYTES), Buffer.alloc(STRUCT_BYTES)];
  c.posix_spawn_file_actions_init(actions);
  if (redirect) c.posix_spawn_file_actions_adddup2(actions, redirect.fd, redirect.to);
  // The server ignores SIGPIPE. A command that inherited this would not stop when its reader does.
  const signals = new Uint32Array(STRUCT_BYTES / 4);
  signals[0] = 1 << (constants.signals.SIGPIPE - 1);
  c.posix_spawnattr_init(attributes);
  c.posix_spawnattr_setsigdefault(attributes, signals);
  c.posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGDEF);

  const pid = new Int32Array(1);
  const args = stringList(["sh", "-c", command]);
  const errno = c.posix_spawn(pid, cString("/bin/sh"), actions, attributes, args, environmentList());
  c.posix_spawn_file_actions_destroy(actions);
  c.posix_spawnattr_destroy(attributes);
  if (errno !== 0) throw systemError(errno);
  return pid[0] as number;
}

function waitFor(c: Libc, pid: number): Results {
  const cell = new Int32Array(1);
  // While the child exists, a failure means that a signal interrupted the wait.
  while (c.waitpid(pid, cell, 0) < 0) if (c.kill(pid, 0) < 0) throw systemError("ECHILD");
  const [word = 0] = cell;
  return word & 0x7f ? status("signal", word & 0x7f) : status("exit", (word >> 8) & 0xff);
}

function reapLater(c: Libc, pid: number): void {
  if (c.waitpid(pid, null, WNOHANG) === 0) setTimeout(reapLater, REAP_INTERVAL_MS, c, pid).unref();
}

function openPosixPipe(c: Libc, command: Buffer, reading: boolean): Pipe {
  const ends = new Int32Array(2);
  if (c.pipe(ends) < 0) throw systemError("EMFILE");
  for (const end of ends) c.ioctl(end, CLOSE_ON_EXEC);
  const [fd = -1, theirs = -1] = reading ? ends : ends.reverse();
  try {
    const pid = spawn(c, command, { fd: theirs, to: reading ? 1 : 0 });
    const closeThen = <T>(finish: (c: Libc, pid: number) => T) => {
      closeSync(fd);
      return finish(c, pid);
    };
    return { fd, isFile: false, close: () => closeThen(waitFor), abandon: () => closeThen(reapLater) };
  } catch (error) {
    closeSync(fd);
    throw error;
  } finally {
    closeSync(theirs);
  }
}

function runOnWindows(command: Buffer, stdin: number | "inherit", stdout: number | "inherit"): Results {
  const shell = [process.env.ComSpec ?? "cmd.exe", "/d", "/s", "/c", `"${command}"`];
  const { exitCode } = Bun.spawnSync(shell, { stdio: [stdin, stdout, "inherit"], windowsVerbatimArguments: true });
  return status("exit", exitCode);
}

/** Through a file: a command that is read runs to its end at once, and one that is written to runs on closing. */
function openWindowsPipe(command: Buffer, reading: boolean): Pipe {
  const fd = openNamelessFile();
  const finished = reading ? runOnWindows(command, "inherit", fd) : undefined;
  const close = () => {
    try {
      return finished ?? runOnWindows(command, fd, "inherit");
    } finally {
      closeSync(fd);
    }
  };
  return { fd, isFile: true, close, abandon: close };
}

export function execute(command: Buffer): Results {
  return libc ? waitFor(libc, spawn(libc, command)) : runOnWindows(command, "inherit", "inherit");
}

export function openPipe(command: Buffer, reading: boolean): Pipe {
  return libc ? openPosixPipe(libc, command, reading) : openWindowsPipe(command, reading);
}
