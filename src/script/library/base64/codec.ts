import { InvalidInput } from "../../../base/errors.ts";

export type Alphabet = "base64" | "base64url";

const OUTSIDE = { base64: /[^A-Za-z\d+/]/, base64url: /[^\w-]/ };

/** Pads in both alphabets. */
export function encodeBase64(bytes: Buffer, alphabet: Alphabet): string {
  return bytes.toString(alphabet).padEnd(Math.ceil(bytes.length / 3) * 4, "=");
}

/** Takes only what `encodeBase64` gives, with or without the padding. Buffer alone would skip whatever is wrong. */
export function decodeBase64(text: string, alphabet: Alphabet): Buffer {
  const digits = text.replace(/==?$/, "");
  const stray = digits.search(OUTSIDE[alphabet]);
  if (stray >= 0) throw new InvalidInput(`the character at position ${stray + 1} is outside the alphabet`);
  if (digits.length % 4 === 1) throw new InvalidInput("the text is cut short");
  if (digits.length < text.length && text.length % 4 !== 0) throw new InvalidInput("the padding is wrong");
  const bytes = Buffer.from(digits, alphabet);
  if (!bytes.toString(alphabet).startsWith(digits)) throw new InvalidInput("the last character has bits left over");
  return bytes;
}

/** For tokens, where text that does not decode is no error. */
export function tryBase64Url(text: string): Buffer | undefined {
  try {
    return decodeBase64(text, "base64url");
  } catch {
    return undefined;
  }
}
