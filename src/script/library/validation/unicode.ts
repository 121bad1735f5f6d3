import { InvalidInput } from "../../../base/errors.ts";

const IOTA_SUBSCRIPT = "\u0345";

/** The letters that have a title case of their own, such as ǅ, by their lower case. All lie below U+2000. */
const TITLE_LETTERS: ReadonlyMap<string, string> = new Map(
  Array.from({ length: 0x2000 }, (_, code) => String.fromCharCode(code))
    .filter((letter) => /\p{Lt}/u.test(letter))
    .map((letter) => [letter.toLowerCase(), letter]),
);

// JavaScript has no title-case mapping, so it is derived from the upper case.
function titleLetter(letter: string): string {
  if (!/\p{Changes_When_Titlecased}/u.test(letter)) return letter;
  const own = TITLE_LETTERS.get(letter.toLowerCase());
  if (own) return own;
  const upper = letter.toUpperCase();
  // Upper case spells the subscript out as a capital iota, and title case keeps it.
  if (letter.normalize("NFD").includes(IOTA_SUBSCRIPT)) return upper.slice(0, -1) + IOTA_SUBSCRIPT;
  return upper.replace(/(?<=\p{Cased}).+/u, (rest) => rest.toLowerCase());
}

export function titleCase(text: string): string {
  return text.replace(/(\p{L})[\p{L}\p{M}]*/gu, (word, first: string) => {
    // The word is lowered whole, because a sigma's form depends on what precedes it.
    return titleLetter(first) + word.toLowerCase().slice(first.toLowerCase().length);
  });
}

export function normalize(text: string, form: string): string {
  const kind = /^(?:NF)?(K?[CD])$/.exec(form)?.[1];
  if (!kind) throw new InvalidInput(`"${form}" is not a normalization form`);
  return text.normalize(`NF${kind}`);
}
