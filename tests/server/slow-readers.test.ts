import { expect, test } from "bun:test";
import {
  describeEachProtocol,
  FLOOD,
  flood,
  JSON_TYPE,
  range,
  type Subscriber,
  serve,
  until,
} from "../support/index.ts";

const ids = (subscriber: Subscriber) => subscriber.events.map((event) => Number(event.id));

/** Reads the rest of a flood, checks that gaps stand exactly where messages are missing, and counts the gaps. */
async function gapsAfterResuming(subscriber: Subscriber): Promise<number> {
  subscriber.resume();
  await until(() => subscriber.lastEventId === String(FLOOD));
  let next = 1;
  let previousEvent: string | undefined;
  for (const { event, id, data } of subscriber.events) {
    if (event === "tinysse:gap") {
      expect(data).toMatch(/^\{"reason":"slow","missed":[1-9]\d*\}$/);
      expect(previousEvent).not.toBe("tinysse:gap");
      next += JSON.parse(data).missed;
    } else expect(Number(id)).toBe(next++);
    previousEvent = event;
  }
  return subscriber.events.filter(({ event }) => event === "tinysse:gap").length;
}

describeEachProtocol("slow readers", (serve) => {
  test("a stalled subscriber loses the oldest messages, is told how many, and delays nobody", async () => {
    const server = await serve({ args: ["--capacity", "8"] });
    const [stalled, reader] = [await server.subscribe(), await server.subscribe()];
    stalled.pause();
    await flood(server);
    await reader.received(FLOOD);
    expect(ids(reader)).toEqual(range(FLOOD));

    expect(await gapsAfterResuming(stalled)).toBeGreaterThan(0);
    expect(stalled.events.at(-9)?.event).toBe("tinysse:gap");
    expect(ids(stalled).slice(-8)).toEqual(range(FLOOD).slice(-8));
    await server.publishData("live again");
    await stalled.before("live again");
  });

  test("within its capacity a stalled subscriber loses nothing, and the reply counts its backlog", async () => {
    const server = await serve({ args: ["--capacity", "1000"] });
    const stalled = await server.subscribe();
    stalled.pause();
    await flood(server);
    const queued = async () => (await server.publish({ comment: "count" })).json?.queued;
    expect(await queued()).toBeGreaterThan(10);
    expect(await gapsAfterResuming(stalled)).toBe(0);
    await until(async () => (await queued()) === 1);
  });

  test("past --max-buffer-size, the one furthest behind counts as slow", async () => {
    const server = await serve({ args: ["--capacity", "1000", "--max-buffer-size", "1MB"] });
    const [stalled, reader] = [await server.subscribe(), await server.subscribe()];
    stalled.pause();
    await flood(server);
    expect(await gapsAfterResuming(stalled)).toBeGreaterThan(0);
    expect(await gapsAfterResuming(reader)).toBe(0);
  });

  test("a waiting message counts once toward --max-buffer-size, however many wait for it", async () => {
    const server = await serve({ args: ["--capacity", "1000", "--max-buffer-size", "20MB"] });
    const stalled = await Promise.all(range(3).map(() => server.subscribe()));
    for (const subscriber of stalled) subscriber.pause();
    await flood(server);
    for (const subscriber of stalled) expect(await gapsAfterResuming(subscriber)).toBe(0);
  });

  test("a stalled subscriber that leaves takes its backlog along", async () => {
    const server = await serve();
    const [stalled, reader] = [await server.subscribe(), await server.subscribe()];
    stalled.pause();
    await flood(server);
    await reader.received(FLOOD);
    stalled.close();
    await until(async () => (await server.publish({ data: "x" })).text === '{"queued":1,"subscribers":1}');
    expect(server.stderr).toBe("");
  });

  test("at the timeout, what is still queued goes out first", async () => {
    const server = await serve({ args: ["--capacity", "1000", "--timeout", "2500ms"] });
    const stalled = await server.subscribe();
    stalled.pause();
    const clock = await server.subscribe();
    await flood(server);
    await clock.reply();
    stalled.resume();
    expect((await stalled.reply()).text.slice(-23)).toBe("x\n\n: timeout\nretry: 0\n\n");
    // On a loaded machine the timeout may cut the flood short, between the two streams' last messages.
    expect(stalled.events.length).toBeGreaterThan(clock.events.length - 10);
    expect(ids(stalled)).toEqual(range(stalled.events.length));
  });
});

test("a burst far beyond the capacity costs reading subscribers nothing", async () => {
  const server = await serve({ args: ["--capacity", "1"] });
  const subscribers = await Promise.all(range(100).map(() => server.subscribe()));
  const publishers = range(100).map(() => server.connect());
  await until(() => publishers.every(({ socket }) => !socket.connecting));
  for (const publisher of publishers) {
    publisher.send("POST", "/sse", { body: '{"data":"x"}', headers: { "content-type": JSON_TYPE } });
  }
  await Promise.all(publishers.map((publisher) => publisher.reply()));
  await server.publishData("end");
  for (const subscriber of subscribers) expect(await subscriber.before("end")).toEqual(Array(100).fill("x"));
});
