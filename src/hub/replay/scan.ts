// Reads a stretch of the log for a request that is answered once. Unlike a cursor, it fails if the store does.
import { nextTurn } from "../../base/async.ts";
import type { Gap } from "../../sse/wire.ts";
import type { Publication } from "../publication.ts";
import type { History } from "./history.ts";
import { Page } from "./page.ts";
import { Replay, type Stretch } from "./replay.ts";
import type { Past } from "./start.ts";

const MOST_PER_LISTING = 1024;

/** Stands where a stream would be sent a gap. */
export class GapError extends Error {
  constructor(readonly gap: Gap) {
    super("messages are missing; load the present state and subscribe afresh");
  }
}

/** For a page that has been opened. */
async function* eachOf(page: Page | undefined): AsyncGenerator<Publication> {
  try {
    yield* page?.publications ?? [];
  } finally {
    page?.close();
  }
  await nextTurn();
}

export async function* oldestFirst(history: History, stretch: Stretch, past?: Past): AsyncGenerator<Publication> {
  let { after } = stretch;
  const read: { page?: Page; gap?: Gap } = {};
  const listener = {
    found(page: Page) {
      page.open();
      read.page = page;
    },
    readThrough(seq: number) {
      after = seq;
    },
    metLoss: () => listener.cannotGoOn("unknown"),
    beginsLate: () => listener.cannotGoOn("expired"),
    cannotGoOn(reason: "unknown" | "expired") {
      read.gap = { reason };
    },
  };
  const replay = new Replay(history, listener, past);
  while (after < stretch.through) {
    read.page = undefined;
    await replay.read({ ...stretch, after });
    if (read.gap) {
      (read.page as Page | undefined)?.close();
      throw new GapError(read.gap);
    }
    yield* eachOf(read.page);
  }
}

/** It begins by listing `expected` entries. What has been dropped is no gap here: history just goes no further back. */
export async function* newestFirst(history: History, stretch: Stretch, expected: number): AsyncGenerator<Publication> {
  let { through } = stretch;
  for (let limit = expected; ; limit = Math.min(limit * 4, MOST_PER_LISTING)) {
    const { seqs } = await history.listings.list(stretch.patterns, {
      after: stretch.after,
      through,
      pick: "newest",
      limit,
    });
    for (const left = seqs.toReversed(); left.length > 0; ) {
      let page: Page | undefined;
      await history.pages.load([...left], history.pageBytes, (found) => {
        page = found instanceof Page ? found : undefined;
        page?.open();
        left.splice(0, page?.messages ?? 1);
      });
      yield* eachOf(page);
    }
    if (seqs.length < limit) return;
    through = (seqs[0] as number) - 1;
  }
}
