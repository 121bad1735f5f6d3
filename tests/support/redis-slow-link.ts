import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { cleanUp } from "./cleanup.ts";
import type { Redis } from "./redis.ts";

const SLICE_BYTES = 16 * 1024;

/** A proxy on loopback whose connections share `bitsPerSecond` in each direction. Gives its URL. */
export async function slowLinkTo(redis: Redis, bitsPerSecond: number): Promise<string> {
  const sockets: Socket[] = [];
  const [up, down] = [{ freeAt: 0 }, { freeAt: 0 }];

  async function carry(from: Socket, to: Socket, line: { freeAt: number }): Promise<void> {
    for await (const chunk of from) {
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
        const slice = chunk.subarray(at, at + SLICE_BYTES);
        line.freeAt = Math.max(line.freeAt, performance.now()) + (slice.length * 8000) / bitsPerSecond;
        await Bun.sleep(line.freeAt - performance.now());
        to.write(slice);
      }
    }
  }

  const proxy = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port: redis.port, noDelay: true });
    const hangUp = () => [near, far].map((socket) => socket.destroy());
    for (const socket of [near, far]) sockets.push(socket.on("error", hangUp));
    Promise.race([carry(near, far, up), carry(far, near, down)]).then(hangUp, hangUp);
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  cleanUp(() => {
    for (const socket of sockets) socket.destroy();
    proxy.close();
  });
  return `redis://127.0.0.1:${proxy.address().port}`;
}
