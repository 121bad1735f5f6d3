// Shows the server's memory after each of several rounds in which 100,000 new channels come and go.
import { formatFigure, markdownTable } from "../report.ts";
import { publishBatch, residentMb, type Study, streamUntil } from "./study.ts";

const ROUNDS = 6;
const STREAMS = 1000;
const CHANNELS_PER_STREAM = 100;
/** Long enough for an idle server to collect its garbage. */
const REST_MS = 5000;

export const channelChurn: Study = async ({ tinysse, dir }) => {
  await using server = await tinysse.start({}, { dir, redisUrl: "" });
  const rows = [["Before", "", formatFigure(residentMb(server))]];
  for (let round = 1; round <= ROUNDS; round++) {
    const sockets = [];
    for (let stream = 0; stream < STREAMS; stream++) {
      const channels = Array.from({ length: CHANNELS_PER_STREAM }, (_, n) => `r${round}/s${stream}/c${n}`);
      sockets.push(await streamUntil(server, `/sse/${channels.join()}`, ": ok"));
      await publishBatch(
        server,
        channels.map((channel) => ({ channel, data: "x" })),
      );
    }
    const inUse = residentMb(server);
    for (const socket of sockets) socket.destroy();
    await Bun.sleep(REST_MS);
    rows.push([`Round ${round}`, formatFigure(inUse), formatFigure(residentMb(server))]);
  }
  return markdownTable(["100,000 new channels", "MB in use", "MB after"], rows);
};
