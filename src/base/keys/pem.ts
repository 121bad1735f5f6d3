import type { KeyObject } from "node:crypto";
import { InvalidInput } from "../errors.ts";
import { parseDer } from "./der.ts";
import { attempt } from "./key.ts";

/** Also matches a PEM that lost its first line, or whose dashes an editor has replaced. */
export const PEM_MARK = /-----BEGIN|(BEGIN|END)\s[A-Z\s]*(KEY|CERTIFICATE)\s?[-–—]/;

const BLOCK = /BEGIN\s([A-Z\d\s]*(?:KEY|CERTIFICATE))-+([^-]+)-+END/g;

/** Reads the private key, or else the first key or certificate: the rest of a chain belongs to its issuers. */
export function parsePem(text: string): KeyObject {
  const blocks = [...text.matchAll(BLOCK)];
  const [, , body = ""] = blocks.find(([, label]) => label?.includes("PRIVATE")) ?? blocks[0] ?? [];
  const key = attempt(() => parseDer(Buffer.from(body.replace(/[^\w+/]/g, ""), "base64")));
  if (key) return key;
  throw new InvalidInput("the PEM is not a valid public key, certificate or unencrypted private key");
}
