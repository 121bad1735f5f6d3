import { closeSync, fstatSync, openSync } from "node:fs";
import { describeError } from "../../base/errors.ts";
import { log } from "../../base/log.ts";
import { STDERR, STDOUT, writeAll } from "../../base/output.ts";
import type { HostModule, HostResult } from "../vm/host.ts";
import type { LuaValue } from "../vm/values.ts";
import { bytesArgument } from "./arguments.ts";
import { readAll, readCount, readLine, readNumeral } from "./io/formats.ts";
import { type Buffering, Stream, type Whence } from "./io/stream.ts";
import { reportingFailure, systemError, systemPath, systemText } from "./os/failures.ts";
import { openPipe } from "./os/shell.ts";
import { openNamelessFile } from "./os/temporary.ts";

interface OpenFile {
  stream: Stream;
  close(): HostResult;
  /** Closes it for a script that has lost interest in the outcome. */
  abandon(): void;
}

/** Lua knows a file by its descriptor. */
const io: HostModule = ({ onClose }) => {
  const files = new Map<number, OpenFile>();
  const standardStreams = [new Stream(0, { reads: true }), new Stream(STDOUT, {}), new Stream(STDERR, {})];

  function streamOf(fd: LuaValue): Stream {
    const stream = files.get(Number(fd))?.stream ?? standardStreams[Number(fd)];
    if (!stream) throw systemError("EBADF");
    return stream;
  }

  function addFile(fd: number, mode: string): bigint {
    const stats = fstatSync(fd);
    const stream = new Stream(fd, {
      reads: /[r+]/.test(mode),
      writes: mode !== "r",
      appends: mode.startsWith("a"),
      position: stats.isFile() || stats.isBlockDevice() ? (mode === "a" ? stats.size : 0) : undefined,
    });
    const close = () => {
      closeSync(fd);
      return true;
    };
    files.set(fd, { stream, close, abandon: close });
    return BigInt(fd);
  }

  function release(fd: number, how: "close" | "abandon"): HostResult {
    const file = files.get(fd);
    if (!file) throw systemError("EBADF");
    files.delete(fd);
    try {
      file.stream.flush();
    } catch (error) {
      file.abandon();
      throw error;
    }
    return file[how]();
  }

  function abandon(fd: number): void {
    try {
      release(fd, "abandon");
    } catch (error) {
      log.warn(`a file that the script left open could not be written: ${describeError(error)}`);
    }
  }

  function abandonAll(): void {
    for (const fd of files.keys()) abandon(fd);
  }

  process.on("exit", abandonAll);
  onClose(() => {
    process.off("exit", abandonAll);
    abandonAll();
  });

  return {
    open: reportingFailure((path, mode) => addFile(openSync(systemPath(path), String(mode)), String(mode))),
    tmpfile: reportingFailure(() => addFile(openNamelessFile(), "w+")),
    popen: reportingFailure((command, mode) => {
      const reads = mode === "r";
      const { fd, isFile, close, abandon } = openPipe(systemText(command), reads);
      const stream = new Stream(fd, { reads, writes: !reads, position: isFile ? 0 : undefined });
      // A command that is written to gets the time to deal with its input.
      files.set(fd, { stream, close, abandon: reads ? abandon : close });
      return BigInt(fd);
    }),
    close: reportingFailure((fd) => release(Number(fd), "close")),
    abandon: (fd) => abandon(Number(fd)),
    read: reportingFailure((fd, format) => {
      const stream = streamOf(fd);
      if (typeof format === "bigint") return readCount(stream, Number(format));
      if (format === "n") return readNumeral(stream);
      return format === "a" ? readAll(stream) : readLine(stream, format === "L");
    }),
    write: reportingFailure((fd, text) => {
      const bytes = bytesArgument(text, "the text");
      // These two have no buffer, so that they keep their order with `print` and the log.
      if (Number(fd) !== STDOUT && Number(fd) !== STDERR) streamOf(fd).write(bytes);
      else if (!writeAll(Number(fd), bytes)) throw systemError("EPIPE");
      return true;
    }),
    flush: reportingFailure((fd) => {
      streamOf(fd).flush();
      return true;
    }),
    flushAll: reportingFailure(() => {
      for (const { stream } of files.values()) stream.flush();
    }),
    seek: reportingFailure((fd, whence, offset) => BigInt(streamOf(fd).seek(whence as Whence, Number(offset)))),
    setvbuf: reportingFailure((fd, mode) => {
      streamOf(fd).setBuffering(mode as Buffering);
      return true;
    }),
  };
};

export default io;
