import type { Rule } from "../retention.ts";
import type { Unindexed } from "./backlog.ts";
import type { ChannelRecord, ChannelTable } from "./channel-table.ts";
import { indexAfter, type Marks } from "./marks.ts";

/** The entries in `after < seq <= through`. */
export interface Span {
  after: number;
  through: number;
  newestFirst?: boolean;
}

export function mostKept(rule: Rule): number {
  if (rule.keeps === "age") return Infinity;
  if (rule.keeps === "count") return rule.count;
  return rule.keeps === "latest" ? 1 : 0;
}

export function dropsAreLosses({ keeps }: Rule): boolean {
  return keeps === "age" || keeps === "count";
}

export function newRecord(name: string, forgotten: number): ChannelRecord {
  return {
    name,
    first: 0,
    last: 0,
    count: 0,
    bytes: 0,
    gone: 0,
    goneId: "",
    lost: 0,
    forgotten,
    due: null,
    rank: null,
    turn: 0,
    marks: [],
  };
}

/** One channel's entries as a single list: its runs, the marks in its record, then its backlog. */
export class ChannelView {
  constructor(
    private readonly table: ChannelTable,
    private readonly record: Readonly<ChannelRecord>,
    private readonly unindexed: Readonly<Unindexed> | undefined,
  ) {}

  get count(): number {
    return this.record.count + (this.unindexed?.marks.length ?? 0) / 2;
  }

  get hasRuns(): boolean {
    return this.record.count > this.record.marks.length / 2;
  }

  /** Visits entries until `visit` returns false. */
  each(span: Span, visit: (seq: number, weight: number) => boolean): void {
    const { name, marks, gone } = this.record;
    const { through, newestFirst = false } = span;
    const after = Math.max(span.after, gone);
    const visitMarks = (part: Marks): boolean => {
      const from = indexAfter(part, after);
      const to = indexAfter(part, through);
      for (let offset = 0; offset < to - from; offset += 2) {
        const at = newestFirst ? to - 2 - offset : from + offset;
        if (!visit(part[at] as number, part[at + 1] as number)) return false;
      }
      return newestFirst ? from === 0 : to === part.length;
    };
    const visitRuns = (): boolean =>
      !this.hasRuns ||
      after >= (marks[0] ?? Infinity) ||
      this.table.eachRun(name, newestFirst ? through : after, newestFirst, visitMarks);
    const recent = this.unindexed?.marks ?? [];
    if (newestFirst) visitMarks(recent) && visitMarks(marks) && visitRuns();
    else visitRuns() && visitMarks(marks) && visitMarks(recent);
  }

  /** How far the channel is gone and lost once upkeep has caught up with a rule that counts. */
  cutBy(rule: Rule): { gone: number; lost: number } {
    const { gone, lost } = this.record;
    const passed = this.unindexed?.passed ?? 0;
    const kept = mostKept(rule);
    const surplus = this.count - kept;
    if (surplus <= 0) return { gone: Math.max(gone, passed), lost };
    const newestFirst = kept < surplus;
    let steps = newestFirst ? kept + 1 : surplus;
    let cut = 0;
    this.each({ after: 0, through: Number.MAX_SAFE_INTEGER, newestFirst }, (seq) => {
      cut = seq;
      return --steps > 0;
    });
    return { gone: Math.max(cut, passed), lost: cut > passed && dropsAreLosses(rule) ? cut : lost };
  }
}
