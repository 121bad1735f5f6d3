import { expect, test } from "bun:test";
import { join } from "node:path";
import { tempFolder } from "../support/cleanup.ts";
import { bearer, makeToken, run, SECRET, type Server, serve } from "../support/index.ts";

const ALL = { tinysse: { subscribe: [""], publish: [""] } };
const publishing = async (server: Server, token: string) =>
  (await server.publish({ data: "x" }, "/sse", bearer(token))).status;

test("secrets and the store come from files, less the final line break, and reach no log", async () => {
  const server = await serve({
    args: ["-L", "trace", "--admin-listen", "127.0.0.1:0"],
    files: { publish: "hunter2\r\n", jwt: `${SECRET}\n`, admin: "hunter3\n", store: "kept.db\n" },
    env: {
      TINYSSE_PUBLISH_KEY_FILE: "publish",
      TINYSSE_JWT_KEY_FILE: "jwt",
      TINYSSE_ADMIN_TOKEN_FILE: "admin",
      TINYSSE_STORE_FILE: "store",
    },
  });
  const [token, foreign] = [makeToken(ALL), makeToken(ALL, "another secret")];
  const statuses = await Promise.all(["hunter2", token, foreign, "publish"].map((each) => publishing(server, each)));
  expect(statuses).toEqual([202, 202, 401, 401]);
  await server.subscribe(`/sse?access_token=${token}`);
  await server.subscribe("/sse", { cookie: `tinysse_token=${token}` });
  expect((await server.request("GET", `/sse?access_token=${foreign}`)).status).toBe(401);

  const metrics = `http://${/127\.0\.0\.1:\d+/.exec(await server.line(/admin.*127\.0\.0\.1/i))}/metrics`;
  expect((await fetch(metrics, { headers: bearer("hunter3") })).status).toBe(200);
  expect((await fetch(metrics)).status).toBe(401);
  expect(await Bun.file(join(server.folder, "kept.db")).exists()).toBe(true);

  await server.stop();
  expect(server.lines("GET /sse 401")).toHaveLength(1);
  expect(server.lines("WARN")).toEqual([]);
  for (const secret of ["hunter", SECRET, token, foreign]) expect(server.stdout + server.stderr).not.toContain(secret);
});

test.each([
  [{ TINYSSE_PUBLISH_KEY_FILE: "hunter2" }, "TINYSSE_PUBLISH_KEY_FILE: there is no such file"],
  [{ TINYSSE_PUBLISH_KEY_FILE: "blank" }, "the file is empty"],
  [{ TINYSSE_PUBLISH_KEY_FILE: "." }, "a folder"],
  [{ TINYSSE_PUBLISH_KEY_FILE: "" }, "it is empty"],
  [{ TINYSSE_PUBLISH_KEY_FILE: "key", TINYSSE_PUBLISH_KEY: "hunter2" }, "cannot be combined"],
  [{ TINYSSE_JWKS_URL_FILE: "key" }, "TINYSSE_JWKS_URL_FILE takes"],
  [{ TINYSSE_PUBLISH_KEY: "" }, "TINYSSE_PUBLISH_KEY takes"],
  [{ TINYSSE_JWT_KEY: "" }, "TINYSSE_JWT_KEY takes"],
  [{ TINYSSE_JWKS_URL: "" }, "TINYSSE_JWKS_URL takes"],
  [{ TINYSSE_ADMIN_TOKEN: "" }, "TINYSSE_ADMIN_TOKEN takes"],
])("%j stops the start, and shows no secret", async (env, message) => {
  const { status, stdout, stderr } = await run({ env, files: { blank: "\n", key: "hunter2\n" } });
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  expect(stdout + stderr).not.toContain("hunter2");
});

test.each([
  ["--publish-key", "TINYSSE_PUBLISH_KEY_FILE"],
  ["--admin-token", "TINYSSE_ADMIN_TOKEN_FILE"],
])("a file's path as %s is a usage error that names %s", async (flag, variable) => {
  const folder = tempFolder();
  const { status, stderr } = await run({ folder, args: [flag, join(folder, "key")], files: { key: "hunter2" } });
  expect([status, stderr]).toEqual([2, expect.stringContaining(variable)]);
});

test("a variable that is nearly a real one gets a warning without its value, and no other does", async () => {
  const mistyped = { TINYSSE_PUBLISHKEY: "hunter2", TINYSSE_JWT_SECRET: "hunter2", TINYSSE_KEEP_ALVIE: "1s" };
  const others = {
    TINYSSE_PORT: "tcp://127.0.0.1:1983",
    TINYSSE_PORT_1983_TCP_PORT: "1983",
    TINYSSE_SERVICE_HOST: "127.0.0.1",
    TINYSSE_SERVICE_PORT_HTTP: "1983",
    TINYSSE_GREETING: "hello",
  };
  const server = await serve({ env: { ...mistyped, ...others } });
  const warnings = server.lines("WARN").map((line) => line.slice(line.indexOf("TINYSSE_")));
  expect(warnings.sort()).toEqual([
    "TINYSSE_JWT_SECRET is ignored; did you mean TINYSSE_JWT_KEY?",
    "TINYSSE_KEEP_ALVIE is ignored; did you mean TINYSSE_KEEP_ALIVE?",
    "TINYSSE_PUBLISHKEY is ignored; did you mean TINYSSE_PUBLISH_KEY?",
  ]);
});

test("a JWT secret with a final line break gets one warning, and keeps the break", async () => {
  const server = await serve({ env: { TINYSSE_JWT_KEY: `${SECRET}\n` } });
  expect(await publishing(server, makeToken(ALL))).toBe(401);
  expect(await publishing(server, makeToken(ALL, `${SECRET}\n`))).toBe(202);
  await server.stop();
  expect(server.lines("WARN")).toEqual([expect.stringContaining("line break")]);
});

test("an empty variable that is no secret counts as unset", async () => {
  const names = ["STORE", "STORE_FILE", "SCRIPT", "KEEP_ALIVE", "PUB_PATH", "JWT_GRANT", "CORS_ALLOW_ORIGIN", "WATCH"];
  const server = await serve({ env: Object.fromEntries(names.map((name) => [`TINYSSE_${name}`, ""])) });
  const { status, headers } = await server.publish({ data: "x" });
  expect([status, headers.get("access-control-allow-origin")]).toEqual([202, "*"]);
});
