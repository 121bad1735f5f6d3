import { fstatSync, readSync, writeSync } from "node:fs";
import { systemError } from "../os/failures.ts";

const WRITE_BUFFER_BYTES = 4096;
const READ_BUFFER_BYTES = 16 * 1024;
const NOTHING: Buffer = Buffer.alloc(0);

export type Buffering = "no" | "line" | "full";
export type Whence = "set" | "cur" | "end";

export interface Access {
  reads?: boolean;
  writes?: boolean;
  appends?: boolean;
  /** Where to start. Without it the stream cannot seek. */
  position?: number;
}

/** Blocks as C does, also on a descriptor that is set not to. */
function blocking(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EOF") return 0;
      if (code !== "EAGAIN" && code !== "EINTR") throw error;
      Bun.sleepSync(1);
    }
  }
}

/** A descriptor with buffers, like C's FILE. */
export class Stream {
  /** Where the next system call acts. JavaScript has no `lseek`. */
  private position: number | null;
  private unread = NOTHING;
  private unwritten: Buffer[] = [];
  private unwrittenBytes = 0;
  private buffering: Buffering = "full";

  constructor(
    private readonly fd: number,
    private readonly access: Access,
  ) {
    this.position = access.position ?? null;
  }

  /** The next bytes, which stay until they are skipped. It is empty at the end of the file. */
  peek(): Buffer {
    if (this.unread.length > 0) return this.unread;
    if (!this.access.reads) throw systemError("EBADF");
    this.flush();
    const buffer = Buffer.allocUnsafe(READ_BUFFER_BYTES);
    const length = blocking(() => readSync(this.fd, buffer, 0, buffer.length, this.position));
    if (this.position !== null) this.position += length;
    this.unread = buffer.subarray(0, length);
    return this.unread;
  }

  skip(length: number): void {
    this.unread = this.unread.subarray(length);
  }

  write(bytes: Buffer): void {
    if (bytes.length === 0) return;
    if (!this.access.writes) throw systemError("EBADF");
    this.dropReadAhead();
    this.unwritten.push(bytes);
    this.unwrittenBytes += bytes.length;
    const isDue = this.buffering === "no" || (this.buffering === "line" && bytes.includes("\n"));
    if (isDue || this.unwrittenBytes >= WRITE_BUFFER_BYTES) this.flush();
  }

  flush(): void {
    if (this.unwrittenBytes === 0) return;
    const bytes = Buffer.concat(this.unwritten.splice(0));
    this.unwrittenBytes = 0;
    const { appends } = this.access;
    for (let done = 0; done < bytes.length; ) {
      const length = blocking(() =>
        writeSync(this.fd, bytes, done, bytes.length - done, appends ? null : this.position),
      );
      done += length;
      if (this.position !== null) this.position = appends ? fstatSync(this.fd).size : this.position + length;
    }
  }

  seek(whence: Whence, offset: number): number {
    this.flush();
    this.dropReadAhead();
    if (this.position === null) throw systemError("ESPIPE");
    const target = offset + (whence === "end" ? fstatSync(this.fd).size : whence === "cur" ? this.position : 0);
    if (target < 0 || !Number.isSafeInteger(target)) throw systemError("EINVAL");
    this.position = target;
    return target;
  }

  setBuffering(buffering: Buffering): void {
    this.flush();
    this.buffering = buffering;
  }

  private dropReadAhead(): void {
    if (this.position === null) return;
    this.position -= this.unread.length;
    this.unread = NOTHING;
  }
}
