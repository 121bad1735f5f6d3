import { InvalidInput } from "../../../base/errors.ts";
import { LuaTable, type LuaValue, MAX_DEPTH, MAX_VALUES } from "../../vm/values.ts";

const NUMBER = /-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const LONGEST_INTEGER = "-9223372036854775808".length;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** JSON.parse would round 64-bit integers and lose the difference between 1 and 1.0. */
class Parser {
  private at = 0;
  private valuesLeft = MAX_VALUES;

  constructor(private readonly text: string) {}

  document(): LuaValue {
    const value = this.value(0);
    if (this.peek() !== undefined) this.expected("the end of the text");
    return value;
  }

  private value(depth: number): LuaValue {
    if (--this.valuesLeft < 0) this.fail(`over ${MAX_VALUES} values`);
    switch (this.peek()) {
      case "{":
        return this.object(depth + 1);
      case "[":
        return this.array(depth + 1);
      case '"':
        return this.string();
      case "t":
        return this.word("true", true);
      case "f":
        return this.word("false", false);
      case "n":
        return this.word("null", null);
      default:
        return this.number();
    }
  }

  private object(depth: number): LuaTable {
    const table = new LuaTable();
    for (let more = this.open("}", depth); more; more = this.separator("}")) {
      if (this.peek() !== '"') this.expected("a key in double quotes");
      const key = this.string();
      if (!this.take(":")) this.expected('":"');
      table.fields.set(key, this.value(depth));
    }
    return table;
  }

  private array(depth: number): LuaTable {
    const list: LuaValue[] = [];
    for (let more = this.open("]", depth); more; more = this.separator("]")) list.push(this.value(depth));
    return new LuaTable(list, undefined, true);
  }

  /** Steps over an opening bracket, and tells whether an item follows. */
  private open(close: string, depth: number): boolean {
    if (depth > MAX_DEPTH) this.fail(`nested deeper than ${MAX_DEPTH} levels`);
    this.at++;
    return !this.take(close);
  }

  /** Steps over what follows an item, and tells whether another comes. */
  private separator(close: string): boolean {
    if (this.take(",")) return true;
    if (!this.take(close)) this.expected(`"," or "${close}"`);
    return false;
  }

  private string(): string {
    const { text } = this;
    const start = this.at++;
    let hasEscapes = false;
    for (let code = text.charCodeAt(this.at); code !== QUOTE; code = text.charCodeAt(this.at)) {
      if (code === BACKSLASH) {
        ESCAPE.lastIndex = this.at;
        if (!ESCAPE.test(text)) this.fail("an invalid escape");
        this.at = ESCAPE.lastIndex;
        hasEscapes = true;
      } else if (code >= 0x20) this.at++;
      else this.fail(Number.isNaN(code) ? "an unfinished string" : "an unescaped control character");
    }
    this.at++;
    if (!hasEscapes) return text.slice(start + 1, this.at - 1);
    const unescaped: string = JSON.parse(text.slice(start, this.at));
    if (!unescaped.isWellFormed()) this.fail("half of a surrogate pair in the string", start);
    return unescaped;
  }

  private number(): bigint | number {
    const start = this.at;
    NUMBER.lastIndex = start;
    const [digits, fraction, exponent] = NUMBER.exec(this.text) ?? this.expected("a value");
    this.at += digits.length;
    if (!fraction && !exponent && digits.length <= LONGEST_INTEGER && digits !== "-0") {
      const integer = BigInt(digits);
      if (BigInt.asIntN(64, integer) === integer) return integer;
    }
    const float = Number(digits);
    if (!Number.isFinite(float)) this.fail("a number out of range", start);
    return float;
  }

  private word(spelling: string, value: LuaValue): LuaValue {
    if (!this.text.startsWith(spelling, this.at)) this.expected("a value");
    this.at += spelling.length;
    return value;
  }

  /** The next character that is not white space. */
  private peek(): string | undefined {
    let char = this.text[this.at];
    while (char === " " || char === "\n" || char === "\r" || char === "\t") char = this.text[++this.at];
    return char;
  }

  private take(char: string): boolean {
    if (this.peek() !== char) return false;
    this.at++;
    return true;
  }

  private expected(what: string): never {
    this.fail(this.at < this.text.length ? `expected ${what}` : `expected ${what}, but the text ends`);
  }

  private fail(problem: string, at = this.at): never {
    const lines = this.text.slice(0, at).split("\n");
    throw new InvalidInput(`${problem} at line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`);
  }
}

export function decodeJson(text: string): LuaValue {
  return new Parser(text).document();
}
