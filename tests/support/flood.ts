import { range } from "./range.ts";
import type { Server } from "./server.ts";

const PADDING = "x".repeat(60_000);

/** So many of flood's messages are several times what the kernel holds for a socket that nobody reads. */
export const FLOOD = 300;

/** Publishes large messages with the ids 1 to FLOOD, to fill the sockets of paused subscribers. */
export async function flood(server: Server): Promise<void> {
  for (const id of range(FLOOD)) {
    const reply = await server.publish({ id: String(id), data: PADDING });
    if (reply.status !== 202) throw new Error(`Message ${id} of the flood got ${reply.status}: ${reply.text}`);
  }
}
