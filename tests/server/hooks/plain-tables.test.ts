// The server builds `req`, its headers and the `pub` of `message` only as far as a hook uses them. No script may be
// able to tell. Set HOOK_RUNS for a longer search.
import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import {
  accepted,
  bearer,
  embeddedLua,
  engines,
  forAll,
  makeToken,
  range,
  SECRET,
  type Server,
  Subscriber,
  until,
} from "../../support/index.ts";
import { type Request, request, toBytes, toLua } from "./plain-tables/requests.ts";
import { FINISH, PRELUDE, steps } from "./plain-tables/steps.ts";

const MODEL = readFileSync(join(import.meta.dir, "plain-tables/model.lua"));
const RUNS = Number(process.env.HOOK_RUNS ?? 60);

const SETUPS = [
  { name: "without a store", hasStore: false, hasToken: false },
  { name: "with tokens and a store", hasStore: true, hasToken: true },
];

const cases = fc.record({
  publisher: request,
  subscriber: request,
  audience: fc.constantFrom(1, 3),
  publish: steps,
  subscribe: steps,
  message: steps,
});

async function open(server: Server, request: Request): Promise<Subscriber> {
  const stream = new Subscriber(server.url);
  stream.socket.write(toBytes(request));
  await stream.sees(": ok\n");
  return stream;
}

async function post(server: Server, request: Request): Promise<void> {
  const connection = server.connect();
  connection.socket.write(toBytes(request));
  expect((await connection.reply()).status, server.stdout).toBe(202);
  connection.close();
}

/** An id from before whatever is published next. */
async function currentId(server: Server, token: Record<string, string>): Promise<string> {
  return (await accepted(server, { data: "report" }, "/sse/x", token)).id;
}

describe.each(engines)("what hooks are given behaves as plain tables ($name)", (engine) => {
  // The system's Lua builds everything at once, so fewer cases do.
  const runs = engine === embeddedLua ? RUNS : Math.ceil(RUNS / 3);

  test.each(SETUPS)(
    "$name",
    async ({ hasStore, hasToken }) => {
      const server = await engine.serve(MODEL, {
        args: hasStore ? ["--store", "log.db"] : [],
        env: { TINYSSE_JWT_KEY: hasToken ? SECRET : undefined },
      });
      const token = hasToken ? bearer(makeToken({ tinysse: { publish: ["**"] } })) : {};
      let [caseCount, stepCount] = [0, 0];

      await forAll(
        cases,
        async ({ publisher, subscriber, audience, ...hooks }) => {
          const channel = `c${caseCount++}`;
          const publishing = (data: string): Request => ({
            ...publisher,
            method: "POST",
            channel,
            hasToken,
            body: `data=${data}`.padEnd(12, "&"),
          });
          const subscribing: Request = { ...subscriber, method: "GET", channel, hasToken };
          const start = hasStore ? await currentId(server, token) : "";
          const resuming = { ...subscribing, headers: { ...subscriber.headers, "last-event-id": [start] } };
          const source = `${PRELUDE} return {
            channel = "${channel}", finish = ${FINISH},
            publish = ${hooks.publish}, subscribe = ${hooks.subscribe}, message = ${hooks.message},
            publish_request = function() return ${toLua(publishing("first"))} end,
            subscribe_request = function(resumes) return resumes and ${toLua(resuming)} or ${toLua(subscribing)} end }`;
          expect((await server.publish({ event: "case", data: source }, "/sse/x", token)).status).toBe(418);

          const streams: Subscriber[] = [];
          for (const _ of range(audience)) streams.push(await open(server, subscribing));
          for (const data of ["first", "last"]) {
            await post(server, publishing(data));
            for (const stream of streams) await stream.before(data);
          }
          if (hasStore) {
            streams.push(await open(server, resuming));
            await streams.at(-1)?.before("last");
          }

          await post(server, publishing("report"));
          for (const stream of streams) {
            const { data } = await until(() => stream.events.find(({ event }) => event === "report"));
            const { compared, differences } = JSON.parse(data);
            stream.close();
            expect(differences.slice(0, 1).join()).toBe("");
            stepCount += compared;
          }
        },
        runs,
      );
      expect(server.lines(/ (ERROR|WARN) /)).toEqual([]);
      expect(stepCount).toBeGreaterThan(5 * runs);
    },
    30_000 + 200 * RUNS,
  );
});
