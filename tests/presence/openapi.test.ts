import { expect, test } from "bun:test";
import { dereference, validate } from "@readme/openapi-parser";
import { controlRoutes } from "../../src/admin/control/routes.ts";
import { JSON_TYPE } from "../support/index.ts";
import { as, Node, PUBLISHER } from "./support.ts";

const METHODS = ["get", "post", "put", "delete", "patch"];

/** Where a value has a field that its schema lacks, or lacks one that is required. */
function misfits(value, schema, path = ""): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => misfits(item, schema.items, `${path}[]`));
  if (!schema.properties) return [];
  return [
    ...schema.required.filter((name) => !(name in value)).map((name) => `${path}.${name} is missing`),
    ...Object.entries(value).flatMap(([name, field]) =>
      schema.properties[name]
        ? misfits(field, schema.properties[name], `${path}.${name}`)
        : `${path}.${name} is not described`,
    ),
  ];
}

async function describedBy(node: Node) {
  return JSON.parse((await node.admin.request("GET", "/api/v1/openapi.json")).text);
}

test("the OpenAPI description is valid, with other paths too", async () => {
  for (const args of [[], ["--pub-path", "/in/{topic}", "--sub-path", "/"]]) {
    expect(await validate(await describedBy(await Node.start(undefined, { args })))).toMatchObject({
      valid: true,
      warnings: [],
    });
  }
});

test("it has every route of the control API, and every operation in it answers as described", async () => {
  const node = await Node.start("memory");
  await node.watch("ada");
  const { paths } = await dereference(await describedBy(node));
  const operations = Object.entries(paths).flatMap(([path, item]) =>
    METHODS.filter((method) => item[method]).map((method) => ({ path, method: method.toUpperCase(), ...item[method] })),
  );
  const names = (list) => list.map(({ method, path }) => `${method} ${path}`).sort();
  expect(names(operations.filter(({ servers }) => !servers))).toEqual(names(controlRoutes(undefined, undefined)));

  const bodies = {
    joinUser: { channel: "news" },
    leaveUser: { channel: "news" },
    publish: { channel: "news", data: "x" },
    publishToChannel: [{ data: "x" }],
  };
  for (const { path, method, servers, operationId, responses } of operations) {
    const url = path.replace("{user}", "ada").replace("{name}", "rooms%2F1").replace("{channels}", "rooms/1");
    const isRead = servers && method === "GET";
    const body = method === "PUT" ? "a line\n" : JSON.stringify(bodies[operationId]);
    const headers = {
      ...(isRead ? as("ada") : servers && PUBLISHER),
      ...(body && { "content-type": method === "PUT" ? "text/plain" : JSON_TYPE }),
    };
    const { status, text } = await (servers ? node.server : node.admin).request(
      method,
      isRead ? `${url}?history` : url,
      { headers, body },
    );
    expect([operationId, status]).toEqual([
      operationId,
      operationId === "subscribe" ? 400 : Number(Object.keys(responses)[0]),
    ]);
    const schema = responses[status].content?.[JSON_TYPE].schema;
    if (schema) expect(misfits(JSON.parse(text), schema.oneOf?.[0] ?? schema, operationId)).toEqual([]);
  }
});
