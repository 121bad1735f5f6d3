// Times resuming the last 100 messages of a channel, which lie evenly spread through logs of two sizes.
import { formatFigure, markdownTable, median } from "../report.ts";
import type { Server } from "../servers.ts";
import { type Bench, publishBatch, STORES, type Study, startWithStore, streamUntil } from "./study.ts";

const LOG_SIZES = [100_000, 1_000_000] as const;
const MISSED = 100;
const BATCH = 1000;
const WARM_UP_RESUMES = 300;
const TIMED_RESUMES = 300;

/** Fills the log, and gives the function that times one resume. */
async function fill(server: Server, logSize: number): Promise<() => Promise<number>> {
  const [start] = await publishBatch(server, [{ channel: "rare", data: "start" }]);
  for (let sent = 0; sent < logSize; sent += BATCH) {
    const messages = Array.from({ length: BATCH }, (_, n) => {
      const isRare = (sent + n) % (logSize / MISSED) === 0;
      return { channel: isRare ? "rare" : `c${n}`, data: "~".padEnd(100, "x") };
    });
    await publishBatch(server, messages);
  }
  return async () => {
    const began = performance.now();
    (await streamUntil(server, `/sse/rare?last_event_id=${start}`, "~", MISSED)).destroy();
    return performance.now() - began;
  };
}

/** The two logs take turns, so that the machine's drift falls on both. */
async function timeResumes(bench: Bench, kind: (typeof STORES)[number]): Promise<[number, number]> {
  const flags = ["--retain-size", "4GB", "--max-body-size", "1MB"];
  await using small = await startWithStore(bench, kind, flags);
  await using large = await startWithStore(bench, kind, flags);
  const [resumeSmall, resumeLarge] = [await fill(small, LOG_SIZES[0]), await fill(large, LOG_SIZES[1])];
  const pairs: [number, number][] = [];
  while (pairs.length < WARM_UP_RESUMES + TIMED_RESUMES) pairs.push([await resumeSmall(), await resumeLarge()]);
  const timed = pairs.slice(WARM_UP_RESUMES);
  return [median(timed.map(([ms]) => ms)), median(timed.map(([, ms]) => ms))];
}

export const resume: Study = async (bench) => {
  const rows: string[][] = [];
  for (const kind of STORES) {
    const [small, large] = await timeResumes(bench, kind);
    rows.push([kind, formatFigure(small), formatFigure(large), `${formatFigure(large / small)}x`]);
  }
  return markdownTable(["Store", ...LOG_SIZES.map((size) => `ms, log of ${formatFigure(size)}`), "Ratio"], rows);
};
