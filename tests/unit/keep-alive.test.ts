import { expect, test } from "bun:test";
import { nextTurn } from "../../src/base/async.ts";
import { Hub } from "../../src/hub/hub.ts";
import { STANDARD } from "../../src/sse/dialect.ts";

test.each([
  [20_000, 19_000],
  [60_000, 57_000],
  [600_000, 597_000],
])("a keep-alive of %d ms goes out after %d", async (keepAlive, due) => {
  const hub = new Hub({ keepAlive, keepAliveText: "k", timeout: 0, capacity: 1, maxBufferSize: 1e6 });
  const stream = hub.streams.create({ patterns: [""], dialect: STANDARD, address: "", start: {} });
  const written = [];
  hub.streams.open(stream);
  stream.attach({ write: (chunk) => written.push(Buffer.from(chunk).toString()), end() {}, abort() {} });
  const writtenAfter = async (ms) => {
    hub.streams.sweep(stream.output.lastWriteAt + ms);
    await nextTurn();
    return written.join("");
  };
  expect([await writtenAfter(due - 1), await writtenAfter(due + 1)]).toEqual([": ok\n\n", ": ok\n\n: k\n\n"]);
  await hub.streams.shutDown(100);
});
