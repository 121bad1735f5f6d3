import { newTag, seqAt } from "../position.ts";
import type { Bounds, Log, Row, Span } from "./log.ts";
import { SeqList } from "./seq-list.ts";

const MAX_IDEMPOTENCY_KEYS = 1_000_000;

/** A log that lasts as long as the process. */
export class MemoryLog implements Log {
  readonly bounds: Bounds;
  private readonly rows = new SeqList<Row>();
  private readonly channels = new Map<string, SeqList<Row>>();
  private readonly ownIds = new Map<string, { first: number; last: number }>();
  private floorId = "";
  /** Oldest first. */
  private readonly keys = new Map<string, { ids: string[]; time: number }>();

  constructor() {
    const start = { seq: seqAt(Date.now()), tag: newTag() };
    this.bounds = { origin: start.seq, floor: start, head: start, bytes: 0 };
  }

  transaction(work: () => void): void {
    work();
  }

  add(row: Row): void {
    const { seq, tag, channel, id } = row;
    this.rows.push(row);
    const ofChannel = this.channels.get(channel) ?? new SeqList();
    ofChannel.push(row);
    this.channels.set(channel, ofChannel);
    if (id) this.ownIds.set(id, { first: this.firstUseOf(id) ?? seq, last: seq });
    this.bounds.head = { seq, tag };
    this.bounds.bytes += row.size;
  }

  dropOldest(): void {
    const { seq, tag, channel, id, size } = this.rows.first as Row;
    this.rows.shift();
    const ofChannel = this.channels.get(channel);
    ofChannel?.shift();
    if (!ofChannel?.first) this.channels.delete(channel);
    if (this.ownIds.get(this.floorId)?.last === this.bounds.floor.seq) this.ownIds.delete(this.floorId);
    this.floorId = id;
    this.bounds.floor = { seq, tag };
    this.bounds.bytes -= size;
  }

  oldestSeq(): number | undefined {
    return this.rows.first?.seq;
  }

  get(seq: number): Row | undefined {
    return this.rows.get(seq);
  }

  firstUseOf(id: string): number | undefined {
    return this.ownIds.get(id)?.first;
  }

  seqsOf(channel: string, span: Span): number[] {
    return (this.channels.get(channel)?.within(span) ?? []).map(({ seq }) => seq);
  }

  scan(span: Span): Row[] {
    return this.rows.within(span);
  }

  recall(key: string, since: number): string[] | undefined {
    const known = this.keys.get(key);
    return known && known.time > since ? known.ids : undefined;
  }

  canRemember(): boolean {
    return this.keys.size < MAX_IDEMPOTENCY_KEYS;
  }

  remember(key: string, ids: string[], time: number): void {
    this.keys.delete(key);
    this.keys.set(key, { ids, time });
  }

  forgetKeys(before: number): void {
    for (const [key, { time }] of this.keys) {
      if (time > before) return;
      this.keys.delete(key);
    }
  }

  close(): void {}
}
