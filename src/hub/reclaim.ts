import type { Stats } from "./stats.ts";
import type { Streams } from "./streams.ts";

const CHECK_MS = 1000;
const MIN_ENDED = 200;

/**
 * Collects garbage once most streams have ended and no more are ending. Left alone, a quiet process allocates too little
 * to start a collection, and keeps the memory of streams that are long gone.
 */
export function reclaimAfterDepartures(streams: Streams, stats: Stats): void {
  let [collected, previous] = [0, 0];
  setInterval(() => {
    const ended = Object.values(stats.disconnects).reduce((sum, count) => sum + count);
    if (ended === previous && ended - collected >= Math.max(MIN_ENDED, streams.size * 3)) {
      collected = ended;
      Bun.gc(true);
    }
    previous = ended;
  }, CHECK_MS).unref();
}
