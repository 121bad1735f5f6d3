import { expect, test } from "bun:test";
import fc from "fast-check";
import { childSources, compact, memberSource } from "../../src/http/body/json-source.ts";
import { forAll } from "../support/index.ts";

const value = fc.jsonValue({ stringUnit: fc.constantFrom(...'"\\{}[],: \né') });

test("indented JSON is cut into its elements and members, and compacts to what it was", async () => {
  await forAll(fc.array(value), (values) => {
    const expected = values.map((each) => JSON.stringify(each));
    expect(childSources(JSON.stringify(values, null, 2)).map(compact)).toEqual(expected);
    const object = JSON.stringify({ before: values, data: values, after: "data" }, null, "\t");
    expect(compact(memberSource(object, "data"))).toBe(JSON.stringify(values));
  });
});
