import { InvalidInput } from "../../../base/errors.ts";
import type { LuaString } from "../../vm/values.ts";
import { bytesArgument, textArgument } from "../arguments.ts";

/** Where bytes above 127 are moved. As Latin-1 they would have letter case, and 0xA0 would be a space. */
const PRIVATE_USE = 0xe000;

const ESCAPE = String.raw`\\(?:x[\da-fA-F]{2}|[23][0-7]{2}|[pPu]\{[^}]*\}|[^])`;
const TOKEN = String.raw`${ESCAPE}|\[(?:\\[^]|[^\]\\])*\]|\{\d+(?:,\d*)?\}|[{}\]]`;
const IGNORED = String.raw`[ \t-\r]+|#[^\n]*`;

function byteCharacter(byte: number): string {
  return String.fromCharCode(byte < 0x80 ? byte : PRIVATE_USE + byte);
}

function oneCharacterPerByte(text: LuaString): string {
  return bytesArgument(text, "text")
    .toString("latin1")
    .replace(/[\x80-\xff]/g, (byte) => byteCharacter(byte.charCodeAt(0)));
}

function translateEscape(sequence: string, isUnicode: boolean): string {
  // PCRE lets any punctuation be escaped. ECMAScript's Unicode mode does not.
  if (/^\\[ -/:-@[-`{-~\t-\r]$/.test(sequence)) return `\\x${sequence.charCodeAt(1).toString(16).padStart(2, "0")}`;
  if (isUnicode) return sequence;
  if (/^\\x[89a-fA-F].$/.test(sequence)) return byteCharacter(Number.parseInt(sequence.slice(2), 16));
  if (/^\\[23]..$/.test(sequence)) return byteCharacter(Number.parseInt(sequence.slice(1), 8));
  return sequence;
}

function translate(pattern: string, isUnicode: boolean, isExtended: boolean): string {
  const tokens = new RegExp(isExtended ? `${TOKEN}|${IGNORED}` : TOKEN, "g");
  return pattern.replace(tokens, (token) => {
    if (/^[\s#]/.test(token)) return "";
    if (token.length === 1) return `\\${token}`;
    return token.replace(new RegExp(ESCAPE, "g"), (sequence) => translateEscape(sequence, isUnicode));
  });
}

/** Tests a pattern with the flags of OpenResty's `ngx.re`. */
export function matches(subject: LuaString, pattern: LuaString, flags: string): boolean {
  if (/[^imsxauUjoJdD]/.test(flags)) throw new InvalidInput(`"${flags}" holds an unknown flag`);
  const isUnicode = /u/i.test(flags);
  const read = (text: LuaString) => (isUnicode ? textArgument(text, "text") : oneCharacterPerByte(text));
  const nativeFlags = new Set(
    flags
      .replace(/[^imsauU]/g, "")
      .replaceAll("a", "y")
      .toLowerCase(),
  );
  const source = translate(read(pattern), isUnicode, flags.includes("x"));
  return new RegExp(source, [...nativeFlags].join("")).test(read(subject));
}
