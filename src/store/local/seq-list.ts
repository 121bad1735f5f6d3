import type { Span } from "./log.ts";

/** Entries in the order of their `seq`, which grow at the end and shrink at the start. */
export class SeqList<T extends { seq: number }> {
  private items: (T | undefined)[] = [];
  private start = 0;

  get first(): T | undefined {
    return this.items[this.start];
  }

  push(item: T): void {
    this.items.push(item);
  }

  shift(): void {
    this.items[this.start++] = undefined;
    if (this.start * 2 < this.items.length) return;
    this.items = this.items.slice(this.start);
    this.start = 0;
  }

  get(seq: number): T | undefined {
    const item = this.items[this.indexAfter(seq - 1)];
    return item?.seq === seq ? item : undefined;
  }

  within({ after, through, limit, newestFirst }: Span): T[] {
    const [from, to] = [this.indexAfter(after), this.indexAfter(through)];
    if (newestFirst) return this.items.slice(Math.max(from, to - limit), to).reverse() as T[];
    return this.items.slice(from, Math.min(to, from + limit)) as T[];
  }

  private indexAfter(seq: number): number {
    let [low, high] = [this.start, this.items.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.items[middle] as T).seq <= seq) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
