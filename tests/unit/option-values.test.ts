import { expect, test } from "bun:test";
import fc from "fast-check";
import { PAGE, withCurrentTables } from "../../scripts/options-page.ts";
import { duration, size } from "../../src/cli/values.ts";
import { forAll } from "../support/index.ts";

test("a duration is the sum of its pairs, however they are spaced", async () => {
  const units = { ms: 1, msec: 1, s: 1e3, seconds: 1e3, m: 6e4, min: 6e4, h: 36e5, hrs: 36e5, d: 864e5, weeks: 6048e5 };
  const space = fc.constantFrom("", " ");
  const pair = fc.tuple(fc.nat(9999), space, fc.constantFrom(...Object.keys(units)), space);
  await forAll(fc.array(pair, { minLength: 1, maxLength: 4 }), (pairs) => {
    const sum = pairs.reduce((total, [amount, , unit]) => total + amount * units[unit], 0);
    expect(duration.parse(pairs.flat().join(""))).toBe(sum);
  });
});

test("durations take fractions, a bare zero, and months and years", () => {
  const texts = ["1.001s", "0", "1500us", "1M", "1y"];
  expect(texts.map(duration.parse)).toEqual([1001, 0, 1.5, 2_630_016_000, 31_557_600_000]);
});

test.each(["", "5", "-1s", "1s 5", "1S", "s", "1e3s", "1.s", "1s,2s", "999999999y"])("%p is no duration", (text) => {
  expect(duration.parse(text)).toBeUndefined();
});

test("sizes are decimal unless the unit has an i, in any case", async () => {
  const units = { "": 1, b: 1, k: 1e3, kb: 1e3, kib: 1024, mb: 1e6, mib: 2 ** 20, g: 1e9, gib: 2 ** 30 };
  await forAll(fc.tuple(fc.nat(9999), fc.mixedCase(fc.constantFrom(...Object.keys(units)))), ([amount, unit]) => {
    expect(size.parse(`${amount}${unit}`)).toBe(amount * units[unit.toLowerCase()]);
  });
});

test.each(["", "KB", "-1", "1.5", "1iB", "1 KB junk", "0x10"])("%p is no size", (text) => {
  expect(size.parse(text)).toBeUndefined();
});

test("docs/options.md shows the current option table", async () => {
  const page = await Bun.file(PAGE).text();
  expect(page).toBe(withCurrentTables(page));
});
