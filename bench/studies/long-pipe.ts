// Shows the server's memory while one pipe carries a gigabyte.
import { formatFigure, markdownTable } from "../report.ts";
import { residentMb, type Study, startWithStore } from "./study.ts";

const STEPS = 10;
const CHUNKS_PER_STEP = 1000;
/** A hundred lines, and 100 KB. */
const CHUNK = Buffer.from(`${"x".repeat(999)}\n`.repeat(100));

export const longPipe: Study = async (bench) => {
  const rows: string[][] = [];
  for (const kind of ["SQLite", "Redis"] as const) {
    await using server = await startWithStore(bench, kind, ["--retain-size", "32MB"]);
    const levels: number[] = [];
    let chunks = 0;
    const body = new ReadableStream({
      pull(controller) {
        controller.enqueue(CHUNK);
        if (++chunks % CHUNKS_PER_STEP === 0 && levels.push(residentMb(server)) === STEPS) controller.close();
      },
    });
    const began = performance.now();
    const reply = await (await fetch(`http://127.0.0.1:${server.port}/sse/export?end`, { method: "PUT", body })).text();
    if (JSON.parse(reply).published !== chunks * 100) throw new Error(`the pipe was answered with ${reply}`);
    rows.push([kind, ...[...levels, (performance.now() - began) / 1000].map(formatFigure)]);
  }
  const steps = Array.from({ length: STEPS }, (_, step) => `${(step + 1) / STEPS}`);
  return markdownTable(["MB resident after GB", ...steps, "Seconds"], rows);
};
