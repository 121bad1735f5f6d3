import { intersect } from "../../sse/channel.ts";

type Patterns = readonly string[];

/** A stream that lags across more joins and leaves than this gets a gap. */
const MAX_CHANGES = 4096;

/** Which channels a stream had at each position that it has yet to pass. */
export class ChannelHistory {
  /** Oldest first. Each holds from the end of the one before. */
  private past: { patterns: Patterns; through: number }[] = [];

  constructor(private present: Patterns) {}

  /** The channels just after `seq`, and how far they hold. */
  after(seq: number): { patterns: Patterns; through: number } {
    this.forgetThrough(seq);
    return this.past[0] ?? { patterns: this.present, through: Infinity };
  }

  /** Tells whether there was room to remember the change. */
  change(patterns: Patterns, at: number): boolean {
    const hasRoom = this.past.length < MAX_CHANGES;
    if (hasRoom && (this.past.at(-1)?.through ?? 0) < at) this.past.push({ patterns: this.present, through: at });
    this.present = patterns;
    return hasRoom;
  }

  rewrite(edit: (patterns: Patterns) => Patterns): void {
    for (const stretch of this.past) stretch.patterns = edit(stretch.patterns);
  }

  /** After `seq`, where there has to be a change, takes back every channel that is not among the present ones. */
  narrowAfter(seq: number): void {
    for (const stretch of this.past) {
      if (stretch.through <= seq) continue;
      const common = stretch.patterns.flatMap((had) => this.present.flatMap((has) => intersect(had, has) ?? []));
      stretch.patterns = [...new Set(common)];
    }
  }

  forgetThrough(seq: number): void {
    while (this.past[0] && this.past[0].through <= seq) this.past.shift();
  }
}
