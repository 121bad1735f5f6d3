// Turns a URI template (RFC 6570) into the regular expression of all its expansions.
import { topicsBeginning } from "../../sse/topic.ts";
import { exactly } from "./exact.ts";
import { Expression, literal } from "./expression.ts";
import type { Selector } from "./selector.ts";

interface Operator {
  first: string;
  separator: string;
  /** What stands between a name and its value, for an operator that writes names. */
  equals?: "always" | "unless empty";
  keepsReserved?: true;
}

const OPERATORS: Record<string, Operator> = {
  "": { first: "", separator: "," },
  "+": { first: "", separator: ",", keepsReserved: true },
  "#": { first: "#", separator: ",", keepsReserved: true },
  ".": { first: ".", separator: "." },
  "/": { first: "/", separator: "/" },
  ";": { first: ";", separator: ";", equals: "unless empty" },
  "?": { first: "?", separator: "&", equals: "always" },
  "&": { first: "&", separator: "&", equals: "always" },
};

const UNRESERVED = "\\w.~\\-";
const RESERVED = ":/?#\\[\\]@!$&'()*+,;=";
const ESCAPE = "%[0-9A-Fa-f]{2}";
const CONTINUATION = "%[89ABab][0-9A-Fa-f]";
/** A limit such as `{name:100}` would make a long program, so one above this counts as none. */
const MAX_COUNTED = 30;

const VARIABLE = /^((?:\w|%[\da-f]{2})(?:\.?(?:\w|%[\da-f]{2}))*)(?:(\*)|:([1-9]\d{0,3}))?$/i;
/** What an expansion copies from the template as it is. */
const COPIED = new RegExp(`^(?:[${UNRESERVED}${RESERVED}]|${ESCAPE})*`);

/** One variable that has a value: a string, a list or a map. */
function sourceOfVariable(spec: string, { separator, equals, keepsReserved }: Operator): string | undefined {
  const [, name, isExploded, limit] = VARIABLE.exec(spec) ?? [];
  if (name === undefined) return undefined;
  // Some libraries let a percent sign through here even if it starts no escape.
  const allowed = keepsReserved ? `${UNRESERVED}${RESERVED}%` : UNRESERVED;
  const text = (also = ""): string => `(?:[${allowed}${also}]|${ESCAPE})*`;
  const assigned = (value: string): string => (equals === "always" ? `=${value}` : `(?:=${value})?`);
  if (isExploded) {
    const item = keepsReserved ? text() : text() + assigned(text());
    return keepsReserved ? item : `${item}(?:${literal(separator)}${item})*`;
  }
  const counted = Number(limit) <= MAX_COUNTED && `(?:[${allowed}]|${ESCAPE}(?:${CONTINUATION})*){0,${limit}}`;
  const value = counted || text(limit ? "" : ",");
  return equals ? literal(name) + assigned(value) : value;
}

/** Any variable may be undefined. Halving keeps the result from growing with the square of their number. */
function sourceOfSome(variables: string[], separator: string): string {
  if (variables.length === 1) return variables[0] as string;
  const [early, late] = [variables.slice(0, variables.length >> 1), variables.slice(variables.length >> 1)];
  return `(?:${sourceOfSome(early, separator)}${sourceOfAny(late, separator)}|${sourceOfSome(late, separator)})`;
}

function sourceOfAny(variables: string[], separator: string): string {
  return variables.map((variable) => `(?:${literal(separator)}${variable})?`).join("");
}

function sourceOfExpression(body: string): string | undefined {
  const sign = /^[+#./;?&]?/.exec(body)?.[0] ?? "";
  const operator = OPERATORS[sign] as Operator;
  const variables = body
    .slice(sign.length)
    .split(",")
    .map((spec) => sourceOfVariable(spec, operator));
  if (!variables.every((variable) => variable !== undefined)) return undefined;
  const { first, separator } = operator;
  return first === separator
    ? sourceOfAny(variables, first)
    : `(?:${literal(first)}${sourceOfSome(variables, separator)})?`;
}

/** An expansion escapes what a URI cannot hold. A topic that has it unescaped matches too. */
function sourceOfLiteral(text: string): string | undefined {
  if (/[{}]/.test(text)) return undefined;
  return text.replace(/%[\da-f]{2}|./gisu, (piece) =>
    COPIED.exec(piece)?.[0] ? literal(piece) : `(?:${literal(piece)}|${encodeURIComponent(piece)})`,
  );
}

class Template implements Selector {
  constructor(
    private readonly text: string,
    private readonly beginning: string,
    private readonly rest: Expression,
  ) {}

  get patterns(): string[] {
    return [topicsBeginning(this.beginning)];
  }

  get cost(): number {
    return this.rest.cost;
  }

  matches(topic: string): boolean {
    return (
      topic.startsWith(this.beginning) && (topic === this.text || this.rest.matches(topic.slice(this.beginning.length)))
    );
  }
}

/** The same string, or any expansion of it. A text that is no template stands for itself alone. */
export function uriTemplate(text: string): Selector {
  if (!text.includes("{")) return exactly(text);
  const beginning = COPIED.exec(text)?.[0] ?? "";
  const pieces = text.slice(beginning.length).split(/\{([^{}]*)\}/);
  const sources = pieces.map((piece, at) => (at % 2 === 0 ? sourceOfLiteral(piece) : sourceOfExpression(piece)));
  return sources.includes(undefined) ? exactly(text) : new Template(text, beginning, Expression.of(sources.join("")));
}
