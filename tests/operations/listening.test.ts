import { expect, test } from "bun:test";
import { X509Certificate } from "node:crypto";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "node:tls";
import { Listener } from "../../src/http/listener.ts";
import { certificate, cleanUp, freePort, needs, run, serve, serveWithTls, until } from "../support/index.ts";

const answer = () => new Response("here");
/** Set aside for documentation, so no machine has them. They are only ever bound. */
const ABSENT = ["192.0.2.1", "2001:db8::1"];

needs("IPv6")("a host name", () => {
  test("binds each of its addresses on one port, as does the admin's", async () => {
    const server = await serve({ args: ["--listen", "localhost:0", "--admin-listen", "localhost:0"] });
    const adminPort = (await server.line("Admin on localhost:")).split(":").at(-1);
    const stream = await server.subscribe();
    for (const host of ["127.0.0.1", "[::1]"]) {
      await fetch(`http://${host}:${server.port}/sse`, { method: "POST", body: new URLSearchParams({ data: host }) });
      expect((await fetch(`http://${host}:${adminPort}/healthz`)).status).toBe(200);
    }
    expect(await stream.received(2)).toEqual(["127.0.0.1", "[::1]"]);
    expect(await server.stop()).toBe(0);
  });

  test("fails if another program has the port on one of them", async () => {
    const other = Bun.serve({ hostname: "::1", port: freePort(), fetch: answer });
    cleanUp(() => other.stop(true));
    const { status, stderr } = await run({ args: ["--listen", `localhost:${other.port}`] });
    expect([status, stderr]).toEqual([1, expect.stringContaining(`[::1]:${other.port}: the port is in use`)]);
  });
});

test("an address that the machine lacks is passed over, unless there is no other", async () => {
  const listener = new Listener([...ABSENT, "127.0.0.1"], 0, answer);
  cleanUp(() => listener.stop(true));
  expect(await (await fetch(`http://127.0.0.1:${listener.port}`)).text()).toBe("here");
  expect(() => new Listener(ABSENT, 0, answer)).toThrow("192.0.2.1:0: the address is not one of this machine's");
});

const serialOf = (pair) => new X509Certificate(pair["cert.pem"]).serialNumber;

function servedSerial(port: number): Promise<string> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: "127.0.0.1", port, rejectUnauthorized: false }, () => {
      resolve(socket.getPeerCertificate().serialNumber);
      socket.destroy();
    }).on("error", reject);
  });
}

function save(server, files) {
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(server.folder, "next"), text);
    renameSync(join(server.folder, "next"), join(server.folder, name));
  }
}

/** A server that has changed its certificate takes no more requests on an older HTTP/2 connection. */
async function publishAnew(server, data) {
  const options = { method: "POST", body: new URLSearchParams({ data }), tls: { rejectUnauthorized: false } };
  expect((await fetch(`${server.url}/sse`, { ...options, keepalive: false })).status).toBe(202);
}

function http1To(server) {
  const socket = connect({ host: "127.0.0.1", port: server.port, rejectUnauthorized: false }).on("error", () => {});
  cleanUp(() => socket.destroy());
  const client = { text: "", subscribe: () => socket.write("GET /sse HTTP/1.1\r\nhost: localhost\r\n\r\n") };
  socket.on("data", (bytes) => {
    client.text += bytes;
  });
  return new Promise((resolve) => socket.on("secureConnect", () => resolve(client)));
}

needs("openssl")("a renewed certificate", () => {
  test("is served each time, while open streams go on and later end in order", async () => {
    const server = await serveWithTls({
      script: 'function subscribe(sub) print("from " .. sub.req.addr.ip) return sub end',
    });
    const overHttp2 = await server.subscribe();
    const [overHttp1, undecided] = [await http1To(server), await http1To(server)];
    overHttp1.subscribe();
    await until(() => overHttp1.text.includes(": ok"));
    for (const round of [1, 2]) {
      const pair = certificate();
      save(server, pair);
      await server.line("Reloaded the certificate", round);
      expect(await servedSerial(server.port)).toBe(serialOf(pair));
      await publishAnew(server, `round ${round}`);
    }
    expect(await overHttp2.received(2)).toEqual(["round 1", "round 2"]);
    await until(() => overHttp1.text.includes("round 2"));
    undecided.subscribe();
    await until(
      () => undecided.text.includes(": ok"),
      () => undecided.text + server.stdout,
    );
    expect(server.lines("from 127.0.0.1")).toHaveLength(3);
    expect(await server.stop()).toBe(0);
    await until(() => overHttp1.text.endsWith("0\r\n\r\n"));
  });

  test("that is cut off, missing or without its key leaves the old one in use", async () => {
    const [old, next] = [certificate(), certificate()];
    const server = await serveWithTls({ files: old });
    const cutOff = next["cert.pem"].slice(0, 200);
    for (const [spoil, cause] of [
      [() => save(server, { "cert.pem": next["cert.pem"] }), "is not the key of"],
      [() => save(server, { ...next, "cert.pem": next["cert.pem"] + cutOff }), "is not a certificate"],
      [() => rmSync(join(server.folder, "cert.pem")), "cannot read"],
    ]) {
      spoil();
      expect(await server.line(cause)).toContain("The old certificate stays in use");
      expect(await servedSerial(server.port)).toBe(serialOf(old));
    }
    save(server, next);
    await server.line("Reloaded the certificate");
    expect(await servedSerial(server.port)).toBe(serialOf(next));
  });

  test("that Bun refuses leaves the port open with the old one", async () => {
    const pair = certificate();
    const listener = new Listener(["127.0.0.1"], 0, answer, { tls: { cert: pair["cert.pem"], key: pair["key.pem"] } });
    cleanUp(() => listener.stop(true));
    expect(() => listener.useTls({ cert: "no", key: "no" })).toThrow("cannot listen");
    expect(await servedSerial(listener.port)).toBe(serialOf(pair));
  });

  needs("POSIX")("and SIGHUP", () => {
    test("looks at the files at once, and reloads the script too", async () => {
      const server = await serveWithTls({ script: "" });
      server.child.kill("SIGHUP");
      await server.line("The certificate has not changed");
      await server.line("Reloaded the script");
      const pair = certificate();
      save(server, pair);
      server.child.kill("SIGHUP");
      await server.line("Reloaded the script", 2);
      expect(await servedSerial(server.port)).toBe(serialOf(pair));
    });
  });
});
