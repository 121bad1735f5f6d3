import { expect, test } from "bun:test";
import { accepted, serve, until } from "../support/index.ts";
import { as, describeEachCluster, hears, Node, PUBLISHER, told } from "./support.ts";

// A publish to `run` runs its data as Lua, and is refused with the result.
const SCRIPT = `tinysse, json = require "tinysse", require "json"
  function subscribe(sub)
    local name = sub.req.query:match "name=(%w+)"
    if name then tinysse.identify(sub, name, { big = math.maxinteger }) end
    last = sub
    return sub
  end
  function publish(pub)
    if pub.msg.channel ~= "run" then return pub end
    return nil, 400, json.encode { select(2, pcall(load(pub.msg.data))) }
  end
  for _, change in ipairs { "join", "leave" } do
    tinysse.on(change, function(channel, user, info) print("on " .. change, channel, user, json.encode(info or {})) end)
  end`;

async function run({ server }: Node, data: string) {
  return JSON.parse(JSON.parse((await server.publish({ data }, "/sse/run", PUBLISHER)).text).error)[0];
}

describeEachCluster("a script", (start) => {
  test("names users, lists members, and knows who is online anywhere", async () => {
    const [a, b] = await start({ script: SCRIPT });
    const stream = await b.watch("token", "rooms/1?name=ada");
    await b.enter("bob", "news");
    expect(stream.data[0]).toContain('[{"user":"ada","info":{"big":9223372036854775807}}]');
    expect(
      await run(
        a,
        'local it = tinysse.members "rooms/1"; return { #it, it[1].user, it[1].info.big == math.maxinteger }',
      ),
    ).toEqual([1, "ada", true]);
    expect(await run(a, 'return tinysse.members "rooms/2"')).toEqual([]);
    expect(await run(a, 'return { tinysse.online "ada", tinysse.online "bob", tinysse.online "token" }')).toEqual([
      true,
      true,
      false,
    ]);
  });

  test("hears of each join and leave on one node, with the info", async () => {
    const [a, b] = await start({ script: SCRIPT });
    const heard = () =>
      [...new Set([a, b])].flatMap(({ server }) => server.lines("on ").filter((line) => line.includes("\t"))).sort();
    const tabs = [await a.watch("ada", "rooms/1", [1]), await b.watch("ada", "rooms/1", [1])];
    for (const tab of tabs) tab.close();
    await until(() => heard().length >= 2);
    await a.watch("bob");
    await until(() => heard().length >= 3);
    expect(heard().map((line) => line.slice(line.indexOf("on ")))).toEqual([
      "on join\trooms/1\tada\t[1]",
      "on join\trooms/1\tbob\t{}",
      "on leave\trooms/1\tada\t[1]",
    ]);
  });

  test("makes and unmakes members with join and leave", async () => {
    const [a, b] = await start({ script: SCRIPT, env: { TINYSSE_PRESENCE_GRACE: "1h" } });
    const ada = await a.watch("ada");
    const bob = await b.watch("bob", "rooms/2");
    await run(b, 'tinysse.join(last, "rooms/1")');
    await hears(bob, "members rooms/1 ada,bob");
    await run(b, 'tinysse.leave(last, "rooms/1")');
    expect(await hears(ada, "leave rooms/1 bob")).toEqual([
      "members rooms/1 ada",
      "join rooms/1 bob",
      "leave rooms/1 bob",
    ]);
  });

  test("disconnects and revokes a user by the name that it gave", async () => {
    const [a, b] = await start({ script: SCRIPT });
    const stream = await b.enter("token", "news?name=ada");
    expect(await run(a, 'return tinysse.disconnect("ada", { revoke = true })')).toBe(1);
    await until(() => stream.ended);
    expect((await b.server.request("GET", "/sse/news?name=ada", { headers: as("token") })).status).toBe(401);
  });

  test("is reloaded without an event, and without undoing the control API", async () => {
    const [a, b] = await start({ script: SCRIPT, env: { TINYSSE_PRESENCE_GRACE: "0s" } });
    const ada = await a.enter("ada", "rooms/*?presence");
    const bob = await b.enter("token", "rooms/2?name=bob");
    await hears(ada, "join rooms/2 bob");
    await a.api("POST", "users/bob/join", { channel: "rooms/1" });
    await a.api("POST", "users/bob/leave", { channel: "rooms/2" });
    await hears(ada, "leave rooms/2 bob");
    const before = told(ada);
    for (const { server } of new Set([a, b])) {
      server.child.kill("SIGHUP");
      await server.line("Reloaded");
    }
    for (const channel of ["rooms/2", "rooms/1"])
      await accepted(b.server, { data: channel }, `/sse/${channel}`, PUBLISHER);
    expect(await bob.received(1)).toEqual(["rooms/1"]);
    expect(await hears(ada, "rooms/1")).toEqual([...before, "rooms/2", "rooms/1"]);
  });
});

test("a script erases a channel", async () => {
  const node = await Node.start("memory", { script: SCRIPT });
  await accepted(node.server, { data: "x" }, "/sse/news", PUBLISHER);
  await run(node, 'tinysse.erase "news"');
  expect((await node.api("GET", "channels/news")).messages).toBe(0);
});

test("a script's mistakes are errors that name the cause", async () => {
  const node = await Node.start(undefined, { script: SCRIPT });
  await node.enter("ada");
  const mistakes = {
    'tinysse.identify(last, "")': "a user has 1 to 255 bytes",
    'tinysse.identify(last, "\\255")': "not valid UTF-8",
    'tinysse.identify(last, "a", ("x"):rep(1023))': "at most 1024 bytes",
    'tinysse.identify({}, "a")': "must be a sub",
    'tinysse.members "news"': "--presence",
    'tinysse.on("enter", print)': '"join" or "leave"',
    'tinysse.on("join")': "must be a function",
    'tinysse.disconnect("a", { revoked = true })': "unknown option",
    'tinysse.disconnect("a", { revoke = true, ["for"] = 5 })': "a duration such as",
    'tinysse.erase "a/*"': "is a pattern",
  };
  for (const [code, cause] of Object.entries(mistakes)) expect(await run(node, code)).toContain(cause);
});

test("a listener that waits is not overtaken by the same member's leave, and one that fails is logged", async () => {
  const script = `local tinysse, sleep = require "tinysse", require "sleep"
    function subscribe(sub) tinysse.identify(sub, "ada") return sub end
    tinysse.on("join", function() sleep(200) print "joined" end)
    tinysse.on("leave", function() error "left" end)`;
  const server = await serve({ script, args: ["--presence", "a", "--presence-grace", "0s"] });
  (await server.subscribe("/sse/a")).close();
  expect(await server.line("left")).toContain("leave");
  expect(server.stdout.indexOf("joined")).toBeWithin(0, server.stdout.indexOf("left"));
});
