import { asBuffer, byteOrderMark, decoderFor, unmarkedUtf16 } from "../../base/text.ts";

const [LF, CR] = [0x0a, 0x0d];
const NOTHING: Buffer = Buffer.alloc(0);

export class LineTooLong extends Error {}

/** Turns a body into UTF-8 as it arrives. Its byte-order mark beats the declared charset. */
class Transcoder {
  /** The first bytes, until they tell the encoding. */
  private head?: Buffer = NOTHING;
  private decoder?: TextDecoder;

  constructor(private readonly declared: string | undefined) {
    if (declared) decoderFor(declared);
  }

  convert(chunk: Uint8Array, isLast: boolean): Buffer {
    let bytes = asBuffer(chunk);
    if (this.head) {
      bytes = this.head = Buffer.concat([this.head, chunk]);
      // A body that starts with a blank line cannot wait for another byte.
      const startsBlank = bytes[0] === LF || bytes[0] === CR;
      if (bytes.length < (bytes[0] === 0xef && bytes[1] === 0xbb ? 3 : 2) && !startsBlank && !isLast) return NOTHING;
      const mark = byteOrderMark(bytes);
      const charset = mark?.charset ?? this.declared ?? (startsBlank ? undefined : unmarkedUtf16(bytes));
      const decoder = decoderFor(charset ?? "utf-8", false);
      if (decoder.encoding !== "utf-8") this.decoder = decoder;
      this.head = undefined;
      bytes = bytes.subarray(mark?.length ?? 0);
    }
    return this.decoder ? Buffer.from(this.decoder.decode(bytes, { stream: !isLast })) : bytes;
  }
}

/** Cuts a body into lines of UTF-8, the same wherever its chunks end. LF, CRLF and CR end a line; the last needs none. */
export class Lines {
  private readonly transcoder: Transcoder;
  private unfinished: Buffer[] = [];
  private unfinishedBytes = 0;
  private isAfterCr = false;
  private finished = 0;

  constructor(
    charset: string | undefined,
    private readonly maxBytes: number,
  ) {
    this.transcoder = new Transcoder(charset);
  }

  /** Of the line that was given last, from 1. After `LineTooLong`, of that one. */
  get number(): number {
    return this.finished;
  }

  *cut(chunk: Uint8Array, isLast: boolean): Generator<Buffer> {
    const bytes = this.transcoder.convert(chunk, isLast);
    let start = this.isAfterCr && bytes[0] === LF ? 1 : 0;
    if (bytes.length > 0) this.isAfterCr = bytes[bytes.length - 1] === CR;
    const next = (byte: number): number => bytes.indexOf(byte, start) >>> 0;
    for (let [lf, cr] = [next(LF), next(CR)]; Math.min(lf, cr) < bytes.length; ) {
      const end = Math.min(lf, cr);
      yield this.finish(bytes.subarray(start, end));
      start = end + (lf === end + 1 && cr === end ? 2 : 1);
      if (lf < start) lf = next(LF);
      if (cr < start) cr = next(CR);
    }
    const rest = bytes.subarray(start);
    if (isLast ? this.unfinishedBytes + rest.length > 0 : this.isTooLongWith(rest)) yield this.finish(rest);
    else if (rest.length > 0) {
      // A copy, so that a few bytes do not keep a whole chunk.
      this.unfinished.push(Buffer.from(rest));
      this.unfinishedBytes += rest.length;
    }
  }

  private isTooLongWith(rest: Buffer): boolean {
    return this.unfinishedBytes + rest.length > this.maxBytes;
  }

  private finish(rest: Buffer): Buffer {
    this.finished++;
    if (this.isTooLongWith(rest)) throw new LineTooLong();
    if (this.unfinishedBytes === 0) return rest;
    const line = Buffer.concat([...this.unfinished, rest]);
    [this.unfinished, this.unfinishedBytes] = [[], 0];
    return line;
  }
}
