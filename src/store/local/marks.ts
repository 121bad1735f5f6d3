/**
 * What the index knows of a channel's entries, oldest first: two numbers for each, its seq and its weight. The weight
 * is its size, negated if it has an own id, so that dropping any other entry need not read it.
 */
export type Marks = ArrayLike<number>;

export function weightOf(size: number, hasOwnId: boolean): number {
  return hasOwnId ? -size : size;
}

/** The index of the first mark whose seq is greater, or the length. */
export function indexAfter(marks: Marks, seq: number): number {
  let low = 0;
  let high = marks.length / 2;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((marks[middle * 2] as number) <= seq) low = middle + 1;
    else high = middle;
  }
  return low * 2;
}

export function toBlob(numbers: ArrayLike<number>): Float64Array {
  return new Float64Array(numbers);
}

export function fromBlob(blob: Uint8Array): Float64Array {
  return new Float64Array(blob.buffer, blob.byteOffset, blob.length / 8);
}
