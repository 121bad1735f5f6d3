import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { engines, FORM_TYPE, forAll, range, type Server, serve, until } from "../support/index.ts";

const awkward = fc.constantFrom("\n", "\r", "\r\n", "\0", " ", ":", "%", "+", "&", "=", "\ufeff", "\u2028", "data: ");
const unit = fc.oneof(awkward, fc.string({ unit: "binary", minLength: 1, maxLength: 1 }), fc.string({ maxLength: 3 }));
const text = fc.array(unit, { maxLength: 12 }).map((units) => units.join(""));
const filled = text.filter((value) => value !== "");
const name = text.map((value) => value.replace(/[\r\n\0]/g, "")).filter((value) => value !== "");
const messages = fc.record(
  { id: name, event: name, data: filled, comment: fc.array(filled, { maxLength: 3 }) },
  { requiredKeys: ["data"] },
);

const linesOf = (value: string) => value.split(/\r\n|\r|\n/);

function asForm(message: Record<string, string | string[]>): string {
  const pairs = Object.entries(message).flatMap(([key, values]) =>
    [values].flat().map((value): [string, string] => [key, value]),
  );
  return new URLSearchParams(pairs).toString();
}

const COPYING_SCRIPT = `
  local function copy(pub)
    local msg = pub.msg
    pub.msg = { id = msg.id, event = msg.event, data = msg.data, comment = msg.comment }
    return pub
  end
  publish, message = copy, copy`;

const WAITING_SCRIPT = `
  local sleep = require "sleep"
  local calls = 0
  function message(pub)
    calls = calls + 1
    if calls % 7 == 0 then sleep(calls % 3) end
    return pub
  end`;

const setups = (script: string): { name: string; start: () => Promise<Server> }[] => [
  { name: "no script", start: () => serve() },
  ...engines.map((engine) => ({ name: engine.name, start: () => engine.serve(script) })),
];

describe.each(setups(COPYING_SCRIPT))("a message comes back unchanged, line endings aside ($name)", ({ start }) => {
  test.each(["JSON", "a form"])("sent as %s", async (format) => {
    const server = await start();
    const subscriber = await server.subscribe();
    await forAll(messages, async (message) => {
      subscriber.events.length = subscriber.comments.length = 0;
      const reply = await (format === "JSON" ? server.publish(message) : server.post(FORM_TYPE, asForm(message)));
      expect(reply.status).toBe(202);
      await subscriber.received(1);
      expect(subscriber.events).toEqual([
        { id: message.id, event: message.event, data: linesOf(message.data).join("\n") },
      ]);
      expect(subscriber.comments).toEqual((message.comment ?? []).flatMap(linesOf));
      expect([...subscriber.strayLines, ...subscriber.retries]).toEqual([]);
    });
  });
});

describe.each(setups(WAITING_SCRIPT))("racing publishers ($name)", ({ start }) => {
  const races = fc.record({
    // More than are flushed in one go, at times.
    audience: fc.integer({ min: 2, max: 70 }),
    bursts: fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 2, maxLength: 8 }),
  });

  test("all subscribers see one order, each message once, and a latecomer sees its tail", async () => {
    const server = await start();
    const check = async ({ audience, bursts }: { audience: number; bursts: number[] }) => {
      const subscribers = await Promise.all(range(audience).map(() => server.subscribe()));
      const sent = bursts.map((length, publisher) => range(length).map((count) => `${publisher}:${count}`));
      const [latecomer] = await Promise.all([server.subscribe(), ...sent.map((own) => server.publishData(...own))]);
      await server.publishData("end");

      const [order = [], ...others] = await Promise.all(subscribers.map((subscriber) => subscriber.before("end")));
      expect(order).toHaveLength(sent.flat().length);
      expect(sent.map((own) => order.filter((data) => own.includes(data)))).toEqual(sent);
      for (const other of others) expect(other).toEqual(order);
      const tail = await latecomer.before("end");
      expect(tail).toEqual(order.slice(order.length - tail.length));

      for (const subscriber of [latecomer, ...subscribers]) subscriber.close();
      await until(async () => (await server.publish({ comment: "anyone?" })).json?.subscribers === 0);
    };
    await forAll(races, check, 10);
  });
});
