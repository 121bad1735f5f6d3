import { bearer, FORM_TYPE, type Launch, makeToken, SECRET, type Server, type Subscriber } from "../support/index.ts";

export const HUB = "/.well-known/mercure";
export const HUB_URL = `https://app.test${HUB}`;
export const ISSUER = "https://app.test";
export const BOOK = "https://app.test/books/1";
export const KEYS = { MERCURE_PUBLISHER_JWT_KEY: SECRET, MERCURE_SUBSCRIBER_JWT_KEY: SECRET };

export type Fields = Record<string, string | string[]>;

export function asHub(launch: Launch = {}): Launch {
  const args = [
    "--mercure",
    "--mercure-anonymous",
    "--mercure-url",
    HUB_URL,
    "--jwt-issuer",
    ISSUER,
    ...(launch.args ?? []),
  ];
  return { ...launch, args, env: { ...KEYS, ...launch.env } };
}

export function form(fields: Fields): string {
  return String(
    new URLSearchParams(Object.entries(fields).flatMap(([name, value]) => [value].flat().map((each) => [name, each]))),
  );
}

export const oldToken = (mercure: object, claims: object = {}) => makeToken({ mercure, ...claims });
export const granted = (...subscribe: string[]) => bearer(oldToken({ subscribe }));

export function newToken(
  actions: unknown,
  topics: unknown,
  claims: object = {},
  header: object = { typ: "at+jwt" },
): string {
  const authorization_details = [
    { type: "other" },
    { type: "https://mercure.rocks/authorization-detail", actions, topics },
  ];
  return makeToken(
    { iss: ISSUER, aud: [HUB_URL], exp: Date.now() / 1000 + 600, authorization_details, ...claims },
    SECRET,
    header,
  );
}

export function post(
  server: Server,
  fields: Fields,
  headers: object = bearer(oldToken({ publish: ["*"] })),
  query = "",
) {
  return server.request("POST", HUB + query, {
    body: form(fields),
    headers: { "content-type": FORM_TYPE, ...headers },
  });
}

/** Gives the update's id. */
export async function update(server: Server, fields: Fields): Promise<string> {
  const { status, text } = await post(server, fields);
  if (status !== 200) throw new Error(`An update got ${status}: ${text}\n${server.stdout}`);
  return text;
}

export function listen(server: Server, fields: Fields, headers = {}): Promise<Subscriber> {
  return server.subscribe(`${HUB}?${form(fields)}`, headers);
}

/** What streams that also listen to the topic `last` have had by now. */
export async function soFar(server: Server, streams: Subscriber[]): Promise<string[]> {
  await update(server, { topic: "last", data: "last" });
  return Promise.all(streams.map(async (stream) => (await stream.before("last")).join()));
}
