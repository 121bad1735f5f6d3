// Turns one component of a URLPattern, as that class has normalised it, into a regular expression.
import { RE2JS } from "re2js";
import { InvalidInput } from "../../base/errors.ts";
import { Expression, literal, tooComplex } from "./expression.ts";

/** The length of a regular expression, times how often its counts repeat any of it. */
const MAX_UNROLLED = 20_000;
const NAME = /^:[$_\p{ID_Start}](?:[$\p{ID_Continue}]|\u200c|\u200d)*/u;

export interface Token {
  kind: "char" | "escaped" | "name" | "regexp" | "*" | "modifier" | "{" | "}";
  text: string;
  /** Where it begins. */
  at: number;
}

function lengthOfGroup(text: string, from: number): number {
  let depth = 0;
  for (let at = from; at < text.length; at += text[at] === "\\" ? 2 : 1) {
    if (text[at] === "(") depth++;
    if (text[at] === ")" && --depth === 0) return at + 1 - from;
  }
  return 0;
}

export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0, length = 1; at < text.length; at += length, length = 1) {
    const char = text[at] as string;
    const name = char === ":" && NAME.exec(text.slice(at))?.[0];
    const group = char === "(" && lengthOfGroup(text, at);
    if (char === "\\") length = 2;
    else length = name ? name.length : group || 1;
    if (char === "\\") tokens.push({ kind: "escaped", text: text[at + 1] ?? "", at });
    else if (name) tokens.push({ kind: "name", text: name, at });
    else if (group) tokens.push({ kind: "regexp", text: text.slice(at + 1, at + group - 1), at });
    else if (char === "*" || char === "{" || char === "}") tokens.push({ kind: char, text: char, at });
    else tokens.push({ kind: char === "?" || char === "+" ? "modifier" : "char", text: char, at });
  }
  return tokens;
}

/** Fixed text, or a wildcard with the text around it. */
interface Part {
  prefix: string;
  wildcard?: string;
  suffix: string;
  modifier: string;
}

/** What parts a component into segments. */
type Delimiter = "" | "." | "/";

function checkedRegExp(source: string): string {
  // JavaScript would read these as operations on sets, and RE2 as characters.
  if (/\[(?:\\.|[^\\\]])*(?:\[|--|&&|\\q)|\[\^?\]/.test(source.replace(/\\[^q]/g, "_"))) {
    throw new InvalidInput("its regular expression has a nested or empty character class");
  }
  if (/\\[1-9k]/.test(source.replaceAll("\\\\", "")))
    throw new InvalidInput("its regular expression has a backreference");
  let [ofGroups, ofOthers] = [1, 1];
  for (const [, close, least, most] of source.matchAll(/(\))?\{(\d+),?(\d*)\}/g)) {
    const count = Math.max(1, Number(least), Number(most));
    if (close) ofGroups *= count;
    else ofOthers = Math.max(ofOthers, count);
  }
  if (source.length * ofGroups * ofOthers > MAX_UNROLLED) throw tooComplex();
  return RE2JS.translateRegExp(source);
}

function readParts(tokens: Token[], delimiter: Delimiter): Part[] {
  let at = 0;
  const take = (...kinds: Token["kind"][]): string | undefined =>
    kinds.includes(tokens[at]?.kind as Token["kind"]) ? tokens[at++]?.text : undefined;
  const takeText = (): string => {
    let text = "";
    for (let char = take("char", "escaped"); char !== undefined; char = take("char", "escaped")) text += char;
    return text;
  };
  const takeWildcard = (): string | undefined => {
    const [name, regexp] = [take("name"), take("regexp")];
    if (regexp !== undefined) return checkedRegExp(regexp);
    if (name) return delimiter ? `[^${delimiter}]+` : ".+";
    return take("*") && ".*";
  };
  const parts: Part[] = [];
  while (at < tokens.length) {
    const isBraced = take("{") !== undefined;
    const text = takeText();
    // Outside braces, only a slash that is not escaped belongs to the wildcard after it.
    const hasSlash = delimiter === "/" && tokens[at - 1]?.kind === "char" && text.endsWith("/");
    const wildcard = takeWildcard();
    const prefix = isBraced ? text : wildcard && hasSlash ? "/" : "";
    const fixed = text.slice(0, text.length - prefix.length);
    if (fixed) parts.push({ prefix: fixed, suffix: "", modifier: "" });
    if (!isBraced && !wildcard && !text) throw new InvalidInput("it is not a URL pattern");
    if (!isBraced && !wildcard) continue;
    const suffix = isBraced ? takeText() : "";
    if (isBraced) take("}");
    parts.push({ prefix, wildcard, suffix, modifier: take("modifier", "*") ?? "" });
  }
  return parts;
}

function sourceOf({ wildcard, modifier, ...around }: Part): string {
  const [prefix, suffix, value] = [literal(around.prefix), literal(around.suffix), wildcard ? `(?:${wildcard})` : ""];
  return `(?:${prefix}${value}${suffix})${modifier}`;
}

/** One component's pattern: the text that every match begins with, and an expression for any rest. */
export class Component {
  readonly beginning: string = "";
  private readonly rest?: Expression;
  /** How much of a text the expression is not shown. */
  private readonly skipped: number = 0;

  constructor(pattern: string, delimiter: Delimiter) {
    const parts = readParts(tokenize(pattern), delimiter);
    while (parts[0] && !parts[0].wildcard && !parts[0].modifier) this.beginning += parts.shift()?.prefix;
    const [next] = parts;
    if (!next) return;
    const source = parts.map(sourceOf).join("");
    const looksBack = /\\[bB]|(?<!\[)\^/.test(source);
    this.rest = Expression.of(looksBack ? literal(this.beginning) + source : source);
    this.skipped = looksBack ? 0 : this.beginning.length;
    if (next.modifier === "" || next.modifier === "+") this.beginning += next.prefix;
  }

  get isFixed(): boolean {
    return this.rest === undefined;
  }

  get cost(): number {
    return this.rest?.cost ?? 0;
  }

  matches(text: string): boolean {
    return this.rest
      ? text.startsWith(this.beginning) && this.rest.matches(text.slice(this.skipped))
      : text === this.beginning;
  }
}
