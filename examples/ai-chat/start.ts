// Starts tinysse and the chat's application side by side: npm run example:ai-chat
import { join } from "node:path";
import { serveChat } from "./app.ts";

const key = crypto.randomUUID();
const command = [process.execPath, join(import.meta.dir, "../../src/main.ts"), "--store", "memory"];
const env = { ...process.env, TINYSSE_LISTEN: "127.0.0.1:0", TINYSSE_PUBLISH_KEY: key };
const tinysse = Bun.spawn(command, { env, onExit: () => process.exit() });
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => tinysse.kill());

for await (const output of tinysse.stdout.pipeThrough(new TextDecoderStream())) {
  const address = /Listening on (\S+)/.exec(output)?.[1];
  if (address) console.log(`Open ${serveChat(`http://${address}/sse`, key, Number(process.env.PORT ?? 3000)).url}`);
}
