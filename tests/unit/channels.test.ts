import { expect, test } from "bun:test";
import fc from "fast-check";
import { ChannelIndex } from "../../src/hub/channel-index.ts";
import { covers, findPatternFault } from "../../src/sse/channel.ts";
import { forAll } from "../support/index.ts";

const pattern = fc
  .tuple(fc.array(fc.constantFrom("a", "b", "*"), { maxLength: 3 }), fc.boolean())
  .map(([segments, open]) => [...segments, ...(open ? ["**"] : [])].join("/"));

/** Every name of up to five segments, with one letter that no pattern spells out. */
const NAMES = [""];
for (const name of NAMES)
  if (name.length < 9) NAMES.push(...["a", "b", "z"].map((next) => (name ? `${name}/${next}` : next)));

function matches(text: string, name: string): boolean {
  return new RegExp(`^${text.replace("**", ".+").replaceAll("*", "[^/]+")}$`).test(name);
}

test("a pattern lies inside another exactly when every channel it matches does", () =>
  forAll(
    fc.tuple(pattern, pattern),
    ([outer, inner]) => {
      const isInside = NAMES.every((name) => !matches(inner, name) || matches(outer, name));
      expect(covers(outer, inner)).toBe(isInside);
    },
    2000,
  ));

test("the index finds exactly the members that match, each once, as they come and go", () =>
  forAll(fc.array(fc.tuple(fc.array(pattern, { maxLength: 4 }), fc.boolean())), (members) => {
    const index = new ChannelIndex<number>();
    for (const [id, [patterns]] of members.entries()) index.add(id, patterns);
    index.audienceOf("a/b");
    for (const [id, [patterns, leaves]] of members.entries()) if (leaves) index.delete(id, patterns);
    for (const name of ["a/b", ...NAMES.slice(0, 60)]) {
      const expected = members.flatMap(([patterns, left], id) =>
        !left && patterns.some((each) => matches(each, name)) ? [id] : [],
      );
      expect(index.audienceOf(name).toSorted((a, b) => a - b)).toEqual(expected);
    }
  }));

test("a pattern is valid exactly when each of its segments is", () =>
  forAll(
    fc.string({ unit: fc.constantFrom(..."aé*/,\n "), minLength: 1, maxLength: 7 }),
    (text) => {
      const isValid = text
        .split("/")
        .every((each, at, all) => /^([aé ]+|\*)$/.test(each) || (each === "**" && at === all.length - 1));
      expect(findPatternFault(text) === undefined).toBe(isValid);
    },
    3000,
  ));
