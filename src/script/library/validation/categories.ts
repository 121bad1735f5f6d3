import { InvalidInput } from "../../../base/errors.ts";

/** Unicode general categories, by the names that scripts use. */
const GENERAL = {
  LETTER: "L",
  LETTER_UPPERCASE: "Lu",
  LETTER_LOWERCASE: "Ll",
  LETTER_TITLECASE: "Lt",
  LETTER_MODIFIER: "Lm",
  LETTER_OTHER: "Lo",
  CASE_MAPPED: "Lu Ll Lt",
  MARK: "M",
  MARK_NON_SPACING: "Mn",
  MARK_SPACING: "Mc",
  MARK_ENCLOSING: "Me",
  NUMBER: "N",
  NUMBER_DECIMAL: "Nd",
  NUMBER_LETTER: "Nl",
  NUMBER_OTHER: "No",
  PUNCTUATION: "P",
  PUNCTUATION_CONNECTOR: "Pc",
  PUNCTUATION_DASH: "Pd",
  PUNCTUATION_OPEN: "Ps",
  PUNCTUATION_CLOSE: "Pe",
  PUNCTUATION_INITIAL: "Pi",
  PUNCTUATION_FINAL: "Pf",
  PUNCTUATION_OTHER: "Po",
  SYMBOL: "S",
  SYMBOL_MATH: "Sm",
  SYMBOL_CURRENCY: "Sc",
  SYMBOL_MODIFIER: "Sk",
  SYMBOL_OTHER: "So",
  SEPARATOR: "Z",
  SEPARATOR_SPACE: "Zs",
  SEPARATOR_LINE: "Zl",
  SEPARATOR_PARAGRAPH: "Zp",
  CONTROL: "Cc",
  FORMAT: "Cf",
  SURROGATE: "Cs",
  PRIVATE_USE: "Co",
  UNASSIGNED: "Cn",
  ISUPPER: "Lu",
  ISLOWER: "Ll",
  ISALPHA: "L",
  ISDIGIT: "N",
  ISCNTRL: "Cc",
  ISALNUM: "L N",
  ISPUNCT: "P S",
  ISGRAPH: "L N P S",
  ISPRINT: "L N P S Z",
};

/** The inside of a character class for each name. */
const CLASSES: ReadonlyMap<string, string> = new Map([
  ...Object.entries(GENERAL).map(([name, codes]) => [name, codes.replace(/(\w+) ?/g, "\\p{$1}")] as const),
  ["ISSPACE", "\\t-\\r "],
  ["ISBLANK", "\\t "],
  ["ISXDIGIT", "0-9A-Fa-f"],
  ["COMPATIBILITY", ""],
  ["IGNORE_GRAPHEME_CLUSTER", ""],
]);

/** Whether every character is in the category, or is a combining mark on one that is. */
export function isInCategory(text: string, name: string): boolean {
  const members = CLASSES.get(name.toUpperCase());
  if (members === undefined) throw new InvalidInput(`"${name}" is not a category`);
  return !new RegExp(`^[^${members}]|[^${members}\\p{M}]`, "u").test(text);
}
