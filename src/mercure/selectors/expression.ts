// Selectors come from strangers, so they run on RE2, whose time is at most the topic's length times the program's.
import { RE2JS } from "re2js";
import { InvalidInput } from "../../base/errors.ts";

/** In RE2's instructions. A variable of a template takes about ten, and a letter after it one. */
const MAX_COST = 1500;
const MAX_SOURCE_LENGTH = 20_000;
const MAX_SHARED = 1000;

/** By their source. Subscribers' selectors tend to differ only in their literal beginning. */
const shared = new Map<string, Expression>();

export function tooComplex(): InvalidInput {
  return new InvalidInput("it is too complex to be matched quickly");
}

/** A regular expression that has to match a whole text. */
export class Expression {
  private lastText?: string;
  private lastResult = false;

  private constructor(
    private readonly program: RE2JS,
    readonly cost: number,
  ) {}

  static of(source: string): Expression {
    const known = shared.get(source);
    if (known) return known;
    if (source.length > MAX_SOURCE_LENGTH) throw tooComplex();
    const program = compile(source);
    if (program.programSize() > MAX_COST) throw tooComplex();
    if (shared.size >= MAX_SHARED) shared.clear();
    const expression = new Expression(program, program.programSize());
    shared.set(source, expression);
    return expression;
  }

  matches(text: string): boolean {
    // Without a matcher it would build a table of states, which may take megabytes for each expression.
    if (text !== this.lastText) [this.lastText, this.lastResult] = [text, this.program.matcher(text).matches()];
    return this.lastResult;
  }
}

function compile(source: string): RE2JS {
  try {
    return RE2JS.compile(source);
  } catch {
    throw new InvalidInput(
      "its regular expression cannot be matched in linear time; leave out lookarounds and backreferences",
    );
  }
}

export function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
