// What the tests of history share.
import { accepted, positionOf, range, resume, type Server, type Subscriber, until } from "../support/index.ts";

export const numbered = (count: number, prefix = ""): string[] => range(count).map((n) => `${prefix}${n}`);

/** A stream's events in short: each one's data, or `gap:REASON`. The padding of large messages is left out. */
export function story({ events }: Subscriber): string[] {
  return events.map(({ event, data }) => (event === "tinysse:gap" ? `gap:${JSON.parse(data).reason}` : data.trimEnd()));
}

/** What a new stream is sent until it holds the log's position. Nothing may be published meanwhile. */
export async function opening(server: Server, path: string, id?: string): Promise<string[]> {
  const present = await presentPosition(server);
  const stream = await (id === undefined ? server.subscribe(path) : resume(server, id, path));
  await until(
    () => stream.lastEventId === present,
    () => `the position ${present} at ${path}:\n${stream.text.slice(-2000)}`,
  );
  stream.close();
  return story(stream);
}

export async function presentPosition(server: Server): Promise<string> {
  const stream = await server.subscribe("/sse/nobody");
  const position = await positionOf(stream);
  stream.close();
  return position;
}

/** Publishes one batch, and gives its ids. */
export async function publishTo(server: Server, channel: string, texts: string[]): Promise<string[]> {
  return (
    await accepted(
      server,
      texts.map((data) => ({ channel, data })),
    )
  ).ids;
}

/** Age and size are applied in the background, so this tries until the id gives a gap. */
export function untilExpired(server: Server, path: string, id: string) {
  return until(async () => (await opening(server, path, id)).includes("gap:expired") || Bun.sleep(40));
}

/** Stops reading a stream of the channel `bulk`, and publishes more than its socket holds. Gives what was published. */
export async function leaveBehind(server: Server, ...streams: Subscriber[]): Promise<string[]> {
  for (const stream of streams) stream.pause();
  const texts = numbered(200, "bulk ");
  for (const text of texts) await publishTo(server, "bulk", [text.padEnd(40_000)]);
  return texts;
}
