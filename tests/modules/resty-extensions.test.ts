import { describe, test } from "bun:test";
import fc from "fast-check";
import { engines, forAll, luaString } from "../support/index.ts";
import { runValidation } from "./resty-support.ts";

const lua = String.raw;

describe.each(engines)("resty.validation extensions ($name)", (engine) => {
  const run = (extension: string, chunk: string) =>
    runValidation(engine, `local exports = require "resty.validation.${extension}" ${chunk}`);

  test("ngx encodes, decodes and hashes bytes", () =>
    run(
      "ngx",
      lua`
    gives(v.escapeuri, "a /\0\xFF-_.~!*'()", "a%20%2F%00%FF-_.~!*'()") gives(v.unescapeuri, "%2b+%2541%fF%4%", "+ %41\xFF%4%")
    for _, name in ipairs { "escapeuri", "unescapeuri", "base64enc" } do gives(v[name], nil, "") fails(v[name], name, false, {}) end
    gives(v.base64enc, "\xFB\xFF", "+/8=") gives(v.base64dec, "+/8", "\xFB\xFF") gives(v.base64dec, "YQ==", "a") keeps(v.base64dec, "")
    fails(v.base64dec, "base64dec", "Y", "Y Q==", "YQ==\n", "-_8=", "YWJj=", "YQ==YQ==", "=", 1234, nil)
    local bytes = "\u{FEFF}"
    gives(v.base64enc.base64dec, bytes, bytes)
    for byte = 0, 255 do bytes = bytes .. string.char(byte) end
    keeps(v.base64enc.base64dec.escapeuri.unescapeuri, bytes)
    for _, name in ipairs { "crc32", "crc32short", "crc32long" } do gives(v[name], 123456789, 0xCBF43926) fails(v[name], name, nil) end
    gives(v.md5, nil, "d41d8cd98f00b204e9800998ecf8427e")
    gives(v:md5(1), "", "\xd4\x1d\x8c\xd9\x8f\x00\xb2\x04\xe9\x80\x09\x98\xec\xf8\x42\x7e")
    eq({ exports.base64enc "a" }, { true, "YQ==" }) eq(exports.regex "a" "a", true)`,
    ));

  test("regex honours each flag, and matches bytes unless told otherwise", () =>
    run(
      "ngx",
      lua`
    for _, case in ipairs { { "A", "i", "a" }, { "^b$", "m", "a\nb\n" }, { "a.b", "s", "a\nb" }, { "^.$", "u", "\u{E9}" },
      { "^.$", "U", "\u{1F600}" }, { "a b # c\n [ #]\\ \\#", "x", "ab# #" }, { "^\\p{L}\\-\\_}$", "uU", "\u{E9}-_}" } } do
      keeps(v:regex(case[1], case[2]), case[3]) fails(v:regex(case[1]), "regex", case[3])
    end
    keeps(v:regex("b", "joJdD"), "ab") fails(v:regex("b", "a"), "regex", "ab") keeps(v:regex("a", "a"), "ab")
    keeps(v:regex [[^\d{2}$]], 12) keeps(v:regex [[^\xFF\0[\x80-\xfe]\303$]], "\xFF\0\x90\xC3") keeps(v:regex "\u{E9}", "\u{E9}")
    fails(v:regex [[\s]], "regex", "\u{E0}") fails(v:regex("\xC3", "i"), "regex", "\xE3") fails(v:regex "a$", "regex", "a\n", nil)
    fails(v:regex "(", "regex", "(") fails(v:regex("a", "?"), "regex", "a") fails(v:regex(".", "u"), "regex", "\xFF")
    fails(v.regex, "regex", "a")`,
    ));

  test("tz reads only dates that exist", () =>
    run(
      "tz",
      lua`
    gives(v.totimestamp, "1970-01-02", 86400) gives(v.totimestamp, "1970-01-01t01:00z", 3600)
    gives(v.totimestamp, "1970-01-01T00:00:00+01:30", -5400) gives(v.totimestamp, "1970-01-01T00:00-01:00", 3600)
    gives(v.totimestamp, "1970-01-01T00:00:60", 60) gives(v.totimestamp, "1970-01-01T00:00:01.0", 1.0)
    gives(v.totimestamp, "1970-01-01T00:00:01.5" .. ("0"):rep(300), 1.5) gives(v.totimestamp, "2000-02-29", 951782400)
    gives(v.totimetable, "2024-02-29T01:02:03.5+05:00", { year = 2024, month = 2, day = 29, hour = 1, min = 2, sec = 3.5 })
    for _, name in ipairs { "totimestamp", "totimetable" } do
      fails(v[name], name, nil, 20240101, "1900-02-29", "2024-13-01", "2024-00-01", "2024-04-31", "2024-01-00", "2024-1-1")
      for _, rest in ipairs { "Z", " 00:00", "T24:00", "T00:60", "T00:00:61", "T00", "T00:00:00.", "T00:00.5", "T00:00Zx",
        "T00:00+0100", "T00:00+24:00", "T00:00+00:60", "\n" } do fails(v[name], name, "2024-01-01" .. rest) end
    end`,
    ));

  test("timetables carry, compare and print", () =>
    run(
      "tz",
      lua`
    local function at(text) return (select(2, v.totimetable(text))) end
    local time = at "2024-03-01T13:04:01.001"
    eq(tostring(time), "2024-03-01T13:04:01.001") eq(at("2024-03-01T00:00:59.9999"):rfc_3339(), "2024-03-01T00:00:59.999")
    local copy = time:clone()
    copy.day, copy.sec = 0, 61
    eq(time.day, 1) eq(copy:timestamp(), 1709211901) eq(copy.yday, nil) assert(rawequal(copy:normalise(), copy))
    eq({ copy:unpack() }, { 2024, 2, 29, 13, 5, 1, 60, 5 })
    copy.month, copy.hour = 13.0, -1
    eq({ copy:normalize():unpack() }, { 2025, 1, 28, 23, 5, 1, 28, 3 })
    local a, b = at "1970-01-01T00:01", at "1970-01-01T00:00:60"
    eq({ a == b, a <= b, a < b, a < time, time <= a, a == {} }, { true, true, false, true, false, false })
    eq({ a - b, a - 10, 100 - a }, { 0, 50, 40 })
    eq(a:strftime "%s %z %Z %% %Ey %Od%n%t", "60 +0000 GMT % 70 01\n\t")
    eq(a:strftime "%c", "Thu Jan  1 00:01:00 1970")
    for _, format in ipairs { "%Q", "%", "%Ea" } do raises("unknown conversion", a.strftime, a, format) end
    a.day = nil
    raises("day must be a finite number", a.timestamp, a)`,
    ));

  test("any moment is read as JavaScript reads it, and printed as C prints it", () =>
    forAll(
      fc.noShrink(fc.array(fc.integer({ min: -2e9, max: 2e9 }), { minLength: 400, maxLength: 400 })),
      (moments) => {
        const cases = moments.map((at) => `{ ${at}, "${new Date(at * 1000).toISOString().slice(0, 19)}" }`);
        return run(
          "tz",
          `
          local format = ("aAbBCdDeFgGhHIjmMprRStTuUVwWxXyY"):gsub(".", "%%%0|")
          for _, case in ipairs { ${cases} } do
            gives(v.totimestamp, case[2], case[1])
            eq(select(2, v.totimetable(case[2])):strftime(format), os.date("!" .. format, case[1]))
          end`,
        );
      },
      1,
    ));

  test("utf8 maps case and normalizes", () =>
    run(
      "utf8",
      `
    gives(v.utf8upper, "straße", "STRASSE") gives(v.utf8lower, "ÉΑΣ", "éας")
    gives(v.utf8title, "éCOLE o'neil e\\u{301}A ǆA ßa ﬁN ΑΣ ᾳ ᾲ ŉ ა 1a", "École O'Neil E\\u{301}a ǅa Ssa Fin Ας ᾼ \\u{1FBA}\\u{345} ʼN ა 1A")
    gives(v.utf8title, ("\\u{10428}"):rep(3e5), "\\u{10400}" .. ("\\u{10428}"):rep(3e5 - 1))
    for form, want in pairs { C = "\\u{E9}ﬁ", D = "e\\u{301}ﬁ", KC = "\\u{E9}fi", KD = "e\\u{301}fi" } do
      gives(v:utf8normalize(form), "e\\u{301}ﬁ", want) gives(v:utf8normalize("NF" .. form), "\\u{E9}ﬁ", want)
    end
    gives(v:utf8normalize(), "e\\u{301}", "\\u{E9}") fails(v:utf8normalize "X", "utf8normalize", "a")
    for _, name in ipairs { "utf8upper", "utf8lower", "utf8title", "utf8normalize" } do
      fails(v[name](v), name, 1, nil, "\\xFF", "\\xED\\xA0\\x80")
    end`,
    ));

  test("utf8category knows each name", () => {
    // A name, characters in it, and characters that are each outside it.
    const categories = `LETTER aあ 1;LETTER_UPPERCASE É a;LETTER_LOWERCASE é A;LETTER_TITLECASE ǅ A;LETTER_MODIFIER ʰ a;
      LETTER_OTHER あ a;CASE_MAPPED Aaǅ あ;MARK \u0301\u0903 a;MARK_NON_SPACING \u0301 \u0903;MARK_SPACING \u0903 \u0301;
      MARK_ENCLOSING \u20dd \u0301;NUMBER 1Ⅳ½ a;NUMBER_DECIMAL 1٣ ½;NUMBER_LETTER Ⅳ 1;NUMBER_OTHER ½ 1;PUNCTUATION _-! +;
      PUNCTUATION_CONNECTOR _ -;PUNCTUATION_DASH - _;PUNCTUATION_OPEN ( );PUNCTUATION_CLOSE ) (;PUNCTUATION_INITIAL « »;
      PUNCTUATION_FINAL » «;PUNCTUATION_OTHER ! -;SYMBOL +€ !;SYMBOL_MATH + €;SYMBOL_CURRENCY € +;SYMBOL_MODIFIER ^ +;
      SYMBOL_OTHER ©😀 +;SEPARATOR \xa0\u2028 \t;SEPARATOR_SPACE \xa0 \u2028;SEPARATOR_LINE \u2028 \u2029;
      SEPARATOR_PARAGRAPH \u2029 \u2028;CONTROL \0 a;FORMAT \u200d a;SURROGATE  a😀;PRIVATE_USE \ue000 a;UNASSIGNED \uffff a;
      ISUPPER É a;ISLOWER é A;ISALPHA あ 1;ISDIGIT 1½ a;ISCNTRL \t a;ISALNUM a1 _;ISPUNCT !+ a;ISGRAPH a1!+ \xa0;
      ISPRINT a1!+\xa0 \t;ISSPACE \t\v\r \xa0;ISBLANK \t \r;ISXDIGIT 9aF g٣;COMPATIBILITY  a;IGNORE_GRAPHEME_CLUSTER  a`;
    const checks = categories.split(/;\s*/).map((row) => {
      const [name = "", inside = "", outside = ""] = row.split(" ");
      return `keeps(v:utf8category "${name}", "", ${luaString(inside)})
        fails(v:utf8category "${name}", "utf8category", ${[...outside].map((character) => luaString(character))})`;
    });
    return run(
      "utf8",
      `${checks.join("\n")}
      keeps(v:utf8category "letter", "e\\u{301}\\u{302}") keeps(v:utf8category "isblank", " ")
      fails(v:utf8category "letter", "utf8category", "\\u{301}e", "a1", "\\xFF", nil)
      fails(v:utf8category "number", "utf8category", 1) fails(v:utf8category "nope", "utf8category", "", "a")`,
    );
  });

  test("sqli turns away injections and lets prose through", () =>
    run(
      "injection",
      lua`
    for _, attack in ipairs { "' OR '1'='1", "x' or 1=1", '" Or ""="', "1 OR 1=1", "-1.5 and a.b <> 2", "') or ('a'='a",
      "1 or 2 - 1 >= 1", "x' and name like '%a", "1 and sleep(5)", "1 or (select 1)", "1 or not a is null", "1 UNION SELECT a",
      "' union all select 1", "1; DROP TABLE users", "x'; delete from t", "admin'--", "admin' #", "admin'/*", "admin'; --",
      "/*' or 1=1 */", "1 /*!union*/ select 1", "'; vacuum", "1; DESCRIBE users", "'; if 1=1 drop table t",
      "x' or name like name --", "' or 1 is 1", "' or a glob '*", "' or a like char(37)", "1 or a is not null" } do
      fails(v.sqli, "sqli", attack, (attack:gsub(" ", "/**/")), (attack:gsub(" ", "\n\t")))
    end
    keeps(v.sqli, "", 42, "-1.5", "o'neil@example.com", "O'Brien and D'Arcy", "select a union or drop it", "5 or 6 people",
      "the dogs' and cats' food is in the hall", "1 or more item(s)", "3 oranges = 1 euro", "it's fine; update me later",
      "the boys' and girls like pizza", "5; if you want", "1 or 2 is fine")
    fails(v:sqli(), "sqli", nil, {}) gives(v:ifsqli("y", "n"), "'--", "n")`,
    ));

  test("xss turns away active markup and lets prose through", () =>
    run(
      "injection",
      lua`
    for _, tag in ipairs { "script", "IFRAME", "object", "embed", "Style" } do
      fails(v.xss, "xss", "a<" .. tag .. ">", "<" .. tag .. "/src=x", "</" .. tag .. ">", "<" .. tag)
    end
    fails(v:xss(), "xss", "<img src=x onerror=a()>", "<svg/ONLOAD\n= a()>", '<a b=">" c onx=1>', '" onmouseover="a()', "x'onclick=a",
      '" autofocus onfocus=a', '<a href="javascript:a()">', "<a href = ' JaVa\tScript:a'>", "<a href=&#106;avascript&colon;a>",
      "javascript:alert(1)", "x' autofocus oninput=a", '" a=1 onchange="a', "<base href=//a>", "<meta a content=b>",
      'https://example.com/"onclick=a', nil)
    keeps(v.xss, "", 1, "a < b and c > d", "x < object", "1<2", "https://example.com/online=1?a=b&one=2", "it's online = yes",
      "JavaScript: a history", "<b>hi</b> one = 1", "the script has style", "x<base and y>3", "i<frame",
      "https://example.com/?q=javascript:+a+history")
    gives(v:ifxss("y", "n"), "a", "y")`,
    ));

  test("the heuristics finish on long, repetitive text", () =>
    run(
      "injection",
      lua`
    for _, unit in ipairs { " ", "'", "(", "1", "/* ", "' or ", "' or a+", "<a ", "<a b=\"", " on", "on", "&#1", "'/" } do
      local text = unit:rep(30000 // #unit)
      require("sleep")(0)
      eq(type(v.sqli(text)), "boolean") keeps(v.xss, text)
    end`,
    ));
});
