import { expect, test } from "bun:test";
import fc from "fast-check";
import { parseTemplate } from "url-template";
import { ChannelIndex } from "../../src/hub/channel-index.ts";
import type { Selector } from "../../src/mercure/selectors/selector.ts";
import { uriTemplate } from "../../src/mercure/selectors/uri-template.ts";
import { urlPattern } from "../../src/mercure/selectors/url-pattern.ts";
import { TopicUrls } from "../../src/mercure/topic-urls.ts";
import { channelOfTopic } from "../../src/sse/topic.ts";
import { forAll } from "../support/index.ts";
import { HUB_URL } from "./support.ts";

const urls = new TopicUrls(HUB_URL);
const joined = (pieces: fc.Arbitrary<string>, minLength: number, maxLength: number, between = "") =>
  fc.array(pieces, { minLength, maxLength }).map((list) => list.join(between));

function isIndexed(selector: Selector, name: string): boolean {
  const index = new ChannelIndex<Selector>();
  index.add(selector, selector.patterns);
  return index.audienceOf(channelOfTopic(name)).length === 1;
}

test("a URI template matches whatever url-template expands it to, and the index finds it", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab1 /?#&=,.;:*é😀[]'~", "%41", "%-"), maxLength: 5 });
  const value = fc.oneof(
    fc.constant(undefined),
    text,
    fc.array(text, { minLength: 1, maxLength: 3 }),
    fc.dictionary(fc.constantFrom("k", "l m"), text, { minKeys: 1 }),
  );
  const variable = fc.constantFrom("a", "b", "c.d", "a*", "b*", "word:3", "word:200");
  const expression = fc
    .tuple(fc.constantFrom(..."+#./;?&", ""), joined(variable, 1, 4, ","))
    .map(([sign, list]) => `{${sign}${list}}`);
  const template = joined(
    fc.oneof(expression, fc.constantFrom("https://a.test", "/", "x", "é", "%20", "*", "?q=1", "(")),
    1,
    5,
  );
  const values = fc.record({ a: value, b: value, "c.d": value, word: fc.stringMatching(/^[a-z/é ]{0,6}$/) });
  await forAll(
    fc.tuple(template, values),
    ([pattern, given]) => {
      const topic = parseTemplate(pattern).expand(given);
      if (!topic || !pattern.includes("{")) return;
      const selector = uriTemplate(pattern);
      expect([topic, selector.matches(topic), isIndexed(selector, topic), selector.matches(pattern)]).toEqual([
        topic,
        true,
        true,
        true,
      ]);
    },
    3000,
  );
});

test.each([
  ["/books/{id}", "/books/1/reviews"],
  ["/books/{id}", "/books/1?x"],
  ["/books/{id}", "/books/%zz"],
  ["/books/{id:2}", "/books/123"],
  ["/books{/a,b}", "/books/1/2/3"],
  ["/books{?a,b}", "/books?b=1&a=2"],
  ["/books{?a,b}", "/books&b=1"],
  ["/a.b/{id}", "/axb/1"],
  ["/books/{+path}", "/books/a b"],
  ["/books/{id", "/books/1"],
  ["/books/{=id}", "/books/1"],
  ["/books/*", "/books/1"],
])("the template %s does not match %s", (template, topic) => {
  expect([uriTemplate(template).matches(topic), uriTemplate(template).matches(template)]).toEqual([false, true]);
});

test("a URL pattern matches just what URLPattern does, and the index finds it by its topic or alias", async () => {
  const origins = [
    "https://app.test",
    "https://*.test",
    "http{s}?://:sub.test",
    "https://app.test:8443",
    "*://app.test:*",
    "https://a@app.test",
    "",
    "",
    "urn\\:",
    "foo://app.test",
  ];
  const pieces = [
    "/",
    "/",
    "a",
    "b",
    ".",
    "/a",
    "/:x",
    "/:y?",
    "/:z+",
    "/:w*",
    "*",
    "/*",
    "/(\\d+)",
    ":v",
    "{/b}?",
    "{a:u-}*",
    "{/:t(a|b)}+",
    "é",
    " ",
    "\\*",
    "(\\ba)",
  ];
  const pattern = fc.tuple(
    fc.constantFrom(...origins),
    joined(fc.constantFrom(...pieces), 0, 4),
    fc.constantFrom("", "", "", "\\?q=:q", "#*", "#a"),
  );
  const hosts = [
    "https://app.test",
    "https://app.test",
    "HTTPS://App.test:443",
    "http://b.test",
    "https://a.b.test",
    "https://app.test:8443",
    "https://a@app.test",
    "",
    "",
    "urn:",
    "foo://app.test",
  ];
  const topic = fc.tuple(
    fc.constantFrom(...hosts),
    joined(fc.constantFrom("/", "/", "/a", "/b", "a", "b", "1", "/1", ".", "-", "é", " ", "*", "/.."), 0, 4),
    fc.constantFrom("", "", "?q=1", "#a"),
  );
  let matches = 0;
  await forAll(
    fc.tuple(pattern, fc.array(topic, { minLength: 40, maxLength: 40 })),
    ([parts, topics]) => {
      const text = parts.join("");
      let reference: URLPattern;
      try {
        reference = parts[0] ? new URLPattern(text) : new URLPattern(text, HUB_URL);
      } catch {
        return void expect(() => urlPattern(text, urls)).toThrow();
      }
      if (text === "*") return;
      const selector = urlPattern(text, urls);
      for (const each of topics.map((list) => list.join("")).filter(Boolean)) {
        const isMatch = reference.test(each, HUB_URL);
        expect([text, each, selector.matches(each)]).toEqual([text, each, isMatch]);
        if (isMatch) expect([text, each, isIndexed(selector, urls.aliasOf(each) ?? each)]).toEqual([text, each, true]);
        if (isMatch) matches++;
      }
    },
    2000,
  );
  expect(matches).toBeGreaterThan(500);
});

test("selectors that would make a backtracking matcher run for years give their answer", () => {
  const topic = `https://app.test/${"a".repeat(2000)} !`;
  const selectors = [
    uriTemplate(`https://app.test/${"{a}".repeat(100)}b`),
    urlPattern("https://app.test/((?:a+)+b)", urls),
    urlPattern(`https://app.test/${"*a".repeat(100)}b`, urls),
  ];
  expect(selectors.map((selector) => selector.matches(topic))).toEqual([false, false, false]);
});

test.each([
  ["https://app.test/((?=a)a)", "linear time"],
  ["https://app.test/:a/(\\1)", "backreference"],
  ["https://app.test/((?:(?:abc){100}){100})", "too complex"],
  ["https://app.test/([[a-z]--a])", "character class"],
  ["((?:.?){500}x)://app.test", "too complex"],
  ["****************x://app.test", "too complex"],
])("the URL pattern %s is refused", (text, cause) => {
  expect(() => urlPattern(text, urls)).toThrow(cause);
});
