// Times resuming the last 100 messages of a channel, which lie evenly spread through logs of two sizes.
import { formatFigure, markdownTable, median } from "../report.ts";
import { type Bench, publishBatch, STORES, type Study, startWithStore, streamUntil } from "./study.ts";

const LOG_SIZES = [100_000, 1_000_000];
const MISSED = 100;
const BATCH = 1000;
const WARM_UP_RESUMES = 300;
const TIMED_RESUMES = 300;

async function timeResume(bench: Bench, kind: (typeof STORES)[number], logSize: number): Promise<number> {
  await using server = await startWithStore(bench, kind, ["--retain-size", "4GB", "--max-body-size", "1MB"]);
  const [start] = await publishBatch(server, [{ channel: "rare", data: "start" }]);
  for (let sent = 0; sent < logSize; sent += BATCH) {
    const messages = Array.from({ length: BATCH }, (_, n) => {
      const isRare = (sent + n) % (logSize / MISSED) === 0;
      return { channel: isRare ? "rare" : `c${n}`, data: "~".padEnd(100, "x") };
    });
    await publishBatch(server, messages);
  }
  const times: number[] = [];
  while (times.length < WARM_UP_RESUMES + TIMED_RESUMES) {
    const began = performance.now();
    const socket = await streamUntil(server, `/sse/rare?last_event_id=${start}`, "~", MISSED);
    times.push(performance.now() - began);
    socket.destroy();
  }
  return median(times.slice(WARM_UP_RESUMES));
}

export const resume: Study = async (bench) => {
  const rows: string[][] = [];
  for (const kind of STORES) {
    const times: number[] = [];
    for (const size of LOG_SIZES) times.push(await timeResume(bench, kind, size));
    const [small = 0, large = 0] = times;
    rows.push([kind, formatFigure(small), formatFigure(large), `${formatFigure(large / small)}x`]);
  }
  return markdownTable(["Store", ...LOG_SIZES.map((size) => `ms, log of ${formatFigure(size)}`), "Ratio"], rows);
};
