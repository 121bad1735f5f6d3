import { andThen, type MaybePromise, nextTurn } from "../../base/async.ts";
import type { Listing, Query, Store } from "../../store/store.ts";

export type Question = Omit<Query, "pattern" | "from">;

/** The same question gets the same answer for this long. Only retention can have changed it. */
const SHARE_MS = 100;
const MAX_SHARED = 1024;

const NOTHING: Listing = { seqs: [], droppedThrough: 0, forgottenThrough: 0 };

function merge(a: Listing, b: Listing, { pick, limit }: Question): Listing {
  let seqs = a.seqs.length === 0 ? b.seqs : a.seqs;
  if (a.seqs.length > 0 && b.seqs.length > 0) {
    const all = a.seqs.concat(b.seqs).sort((x, y) => x - y);
    const distinct = all.filter((seq, at) => seq !== all[at - 1]);
    seqs = pick === "newest" ? distinct.slice(-limit) : distinct.slice(0, limit);
  }
  return {
    seqs,
    droppedThrough: Math.max(a.droppedThrough, b.droppedThrough),
    forgottenThrough: Math.max(a.forgottenThrough, b.forgottenThrough),
  };
}

/** Asks the store's index which entries some channels have. Streams that ask the same of a pattern share the answer. */
export class Listings {
  private readonly shared = new Map<string, MaybePromise<Listing>>();
  private timer?: Timer;

  constructor(private readonly store: Store) {}

  list(patterns: readonly string[], question: Question): MaybePromise<Listing> {
    const parts = patterns.map((pattern) => this.listShared(pattern, question));
    const mergeAll = (all: Listing[]): Listing => all.reduce((a, b) => merge(a, b, question), NOTHING);
    return parts.some((part) => part instanceof Promise)
      ? Promise.all(parts).then(mergeAll)
      : mergeAll(parts as Listing[]);
  }

  forget(): void {
    this.shared.clear();
    clearTimeout(this.timer);
  }

  private listShared(pattern: string, question: Question): MaybePromise<Listing> {
    const key = `${question.pick} ${question.limit} ${question.after} ${question.through} ${pattern}`;
    const known = this.shared.get(key);
    if (known) return known;
    const query = { ...question, pattern };
    const listing = andThen(this.store.list(query), (first) =>
      first.next === undefined ? first : this.walkOn(first, query),
    );
    if (this.shared.size >= MAX_SHARED) this.forget();
    if (this.shared.size === 0) this.timer = setTimeout(() => this.forget(), SHARE_MS).unref();
    this.shared.set(key, listing);
    return listing;
  }

  private async walkOn(first: Listing, query: Query): Promise<Listing> {
    let all = first;
    for (let from = first.next; from !== undefined; ) {
      await nextTurn();
      // Nothing after a full list can get onto it.
      const through = (query.pick === "oldest" && all.seqs[query.limit - 1]) || query.through;
      const part = await this.store.list({ ...query, through, from });
      all = merge(all, part, query);
      from = part.next;
    }
    return all;
  }
}
