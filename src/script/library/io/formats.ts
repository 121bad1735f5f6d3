import type { Stream } from "./stream.ts";

// The formats of `file:read`. Each gives undefined when there is nothing to read.

const MAX_READ_MIB = 512;
/** Lua's own limit. */
const MAX_NUMERAL_LENGTH = 200;
const NEWLINE = 0x0a;

/** Takes bytes until the file ends or `findEnd` gives how many of the next ones complete the result. */
function readUntil(stream: Stream, findEnd: (next: Buffer, taken: number) => number | undefined): Buffer | undefined {
  const parts: Buffer[] = [];
  let taken = 0;
  for (let next = stream.peek(); next.length > 0; next = stream.peek()) {
    const end = findEnd(next, taken);
    const part = next.subarray(0, end);
    stream.skip(part.length);
    if (end !== undefined && taken === 0) return part;
    // A short read from a pipe would otherwise keep its whole buffer alive.
    parts.push(Buffer.from(part));
    taken += part.length;
    if (taken > MAX_READ_MIB * 2 ** 20)
      throw new Error(`cannot read over ${MAX_READ_MIB} MiB at once; read it in parts`);
    if (end !== undefined) break;
  }
  return taken > 0 ? Buffer.concat(parts) : undefined;
}

export function readAll(stream: Stream): Buffer | string {
  return readUntil(stream, () => undefined) ?? "";
}

export function readCount(stream: Stream, count: number): Buffer | undefined {
  return readUntil(stream, (next, taken) => (taken + next.length >= count ? count - taken : undefined));
}

export function readLine(stream: Stream, keepsNewline: boolean): Buffer | undefined {
  const line = readUntil(stream, (next) => next.indexOf(NEWLINE) + 1 || undefined);
  return !keepsNewline && line?.at(-1) === NEWLINE ? line.subarray(0, -1) : line;
}

/** Takes the longest text that could start a numeral. Lua then decides whether it is one. */
export function readNumeral(stream: Stream): string | undefined {
  let text = "";
  const nextIs = (allowed: RegExp) => allowed.test(stream.peek().toString("latin1", 0, 1));
  function accept(allowed: RegExp): boolean {
    if (text.length > MAX_NUMERAL_LENGTH || !nextIs(allowed)) return false;
    text += stream.peek().toString("latin1", 0, 1);
    if (text.length <= MAX_NUMERAL_LENGTH) stream.skip(1);
    return true;
  }
  function acceptRun(allowed: RegExp): number {
    let count = 0;
    while (accept(allowed)) count++;
    return count;
  }

  while (nextIs(/[ \t-\r]/)) stream.skip(1);
  accept(/[-+]/);
  const startsWithZero = accept(/0/);
  const isHex = startsWithZero && accept(/x/i);
  const digit = isHex ? /[\da-f]/i : /\d/;
  let digits = Number(startsWithZero && !isHex) + acceptRun(digit);
  if (accept(/\./)) digits += acceptRun(digit);
  if (digits > 0 && accept(isHex ? /p/i : /e/i)) {
    accept(/[-+]/);
    acceptRun(/\d/);
  }
  return text.length > MAX_NUMERAL_LENGTH ? undefined : text;
}
