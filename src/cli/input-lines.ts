import { Failure } from "../base/errors.ts";
import { byteOrderMark, decodeStrictly, unmarkedUtf16 } from "../base/text.ts";

export const MAX_LINE_BYTES = 2 ** 24;
const LONGEST_MARK = 3;
const LF = 0x0a;

/** Cuts bytes into lines before it decodes them, so that an error can name its line. */
class LineCutter {
  private pending: Buffer = Buffer.alloc(0);
  /** How much of `pending` is known to hold no line end. */
  private searched = 0;
  private charset: string | undefined;
  private number = 1;

  *cut(chunk: Uint8Array): Generator<string> {
    this.pending = Buffer.concat([this.pending, chunk]);
    if (!this.charset && this.pending.length < LONGEST_MARK && this.pending[0] !== LF) {
      // Too little to tell the encoding, unless it is a whole line of one character.
      if (this.pending[1] !== LF || this.pending[0] === 0) return;
    }
    this.charset ??= this.takeCharset();
    const newline = Buffer.from({ "utf-16le": [LF, 0], "utf-16be": [0, LF] }[this.charset] ?? [LF]);
    while (true) {
      const end = this.pending.indexOf(newline, this.searched);
      if ((end < 0 ? this.pending.length : end) > MAX_LINE_BYTES) {
        throw new Failure(`line ${this.number} is longer than ${MAX_LINE_BYTES} bytes`);
      }
      if (end < 0) break;
      // In UTF-16 the halves of two neighbours can look like a line end.
      if (end % newline.length === 0) yield this.takeLine(end, newline.length);
      else this.searched = end + 1;
    }
    this.searched = Math.max(0, this.pending.length - 1);
  }

  *finish(): Generator<string> {
    if (!this.charset) {
      this.charset = this.takeCharset();
      yield* this.cut(new Uint8Array());
    }
    if (this.pending.length > 0) yield this.takeLine(this.pending.length, 0);
  }

  private takeCharset(): string {
    const mark = byteOrderMark(this.pending);
    this.pending = this.pending.subarray(mark?.length ?? 0);
    return mark?.charset ?? unmarkedUtf16(this.pending) ?? "utf-8";
  }

  private takeLine(length: number, newlineLength: number): string {
    let line: string;
    try {
      line = decodeStrictly(this.pending.subarray(0, length), this.charset);
    } catch {
      throw new Failure(`line ${this.number} is not valid ${this.charset?.toUpperCase()}`);
    }
    this.pending = this.pending.subarray(length + newlineLength);
    this.searched = 0;
    this.number++;
    return line.endsWith("\r") ? line.slice(0, -1) : line;
  }
}

/** The lines of the input, in the groups in which they arrive. Those before a bad line come before its error. */
export async function* readLines(input: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  const cutter = new LineCutter();
  for await (const chunk of input) yield* asGroup(cutter.cut(chunk));
  yield* asGroup(cutter.finish());
}

function* asGroup(lines: Iterable<string>): Generator<string[]> {
  const group: string[] = [];
  try {
    for (const line of lines) group.push(line);
  } finally {
    if (group.length > 0) yield group;
  }
}
