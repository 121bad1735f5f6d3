import { describe, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { engines, runLua, tempFolder } from "../support/index.ts";

const SETUP = `local template = require "template" local render = template.renderstring`;

describe.each(engines)("template ($name)", (engine) => {
  test("values keep their kind, their 64 bits and their bytes", () =>
    runLua(
      engine,
      String.raw`${SETUP}
      eq(render("{{ a }} {{ b }} {{ c }} {{ a + 1 }}", {a = 1, b = 1.0, c = math.mininteger}), "1 1.0 -9223372036854775808 2")
      eq(render("{{ a }} {{ a is none }} {{ b is defined }}", {a = require("sqlite").null}), "none true false")
      eq(render("\254{{ s }}", {s = "\0\255é\u{10fe80}"}), "\254\0\255é\u{10fe80}")
      eq(render("{{ __proto__.x }} {{ users[42] }}", {__proto__ = {x = 1}, users = {[42] = "ada"}}), "1 ada")
      eq(render("{% for k in t %}{{ k }}{% endfor %}", {t = {c = 1, a = 1, d = 1, b = 1}}), "abcd")
      eq(render("{{ t|tojson }}", {t = {1, 2.0, {a = true}}}), '[1,2.0,{"a":true}]')
      eq(render("{{ 'a é'|urlencode }} {{ t|urlencode|safe }}", {t = {a = "&", b = 1}}), "a%20%C3%A9 a=%26&b=1")
      local cycle = {} cycle.self = cycle
      raises("cyclic", render, "", cycle)
      raises("template.renderstring: the context cannot hold a function", render, "", {f = print})`,
    ));

  test("whitespace options apply at both ends of a source", () =>
    runLua(
      engine,
      String.raw`${SETUP}
      eq(render "a\n\n", "a\n") eq(render "a\r\n", "a") eq(render "a {", "a {") eq(render "", "")
      local lib = template.library {trim_blocks = true, lstrip_blocks = true, keep_trailing_newline = true}
      eq(lib:renderstring "\na\n  ", "\na\n  ")
      eq(lib:renderstring "  {% if true %}\nx\n  {% endif %}\ny\n", "x\ny\n")
      eq(lib:renderstring "  {%+ if true %}x{% endif %}", "  x")`,
    ));

  test("errors give the template's own line and words", () =>
    runLua(
      engine,
      String.raw`${SETUP}
      raises("<string>:3", render, "\n\n{{ 1 + 'a' }}")
      raises("end of input", render, "{% if x %}")
      local lib = template.library {templates = {page = "old", outer = "{% include 'inner' %}", inner = "\n{{ x|nope }}"}}
      raises("page:2", lib.add, lib, "page", "\n{% if %}")
      eq(lib:render "page", "old")
      raises("inner:2", lib.render, lib, "outer")
      raises("autoescape must be", template.library, {autoescape = "xml"})
      raises("with a colon", lib.render, "page")`,
    ));

  test("a directory serves inheritance, imports and computed includes, all escaped", async () => {
    const folder = tempFolder({
      secret: "secret",
      "views/base.txt": "[{% block main %}{{ x }}{% endblock %}]\n",
      "views/page.json": `{% extends "base.txt" %}{% from "macros" import bold %}{% block main %}{{ super() }}{{ bold(x) }}{% endblock %}`,
      "views/macros": "{% macro bold(v) %}<b>{{ v }}</b>{% endmacro %}",
      "views/more": "{% macro twice(v) %}{{ v }}{{ v }}{% endmacro %}",
      "views/parts/a": "a{{ x }}",
      "views/parts/b": "b",
      "views/parts/c": "c",
    });
    symlinkSync(join(folder, "secret"), join(folder, "views/link"));
    await runLua(
      engine,
      `${SETUP}
      local directory = [[${join(folder, "views")}]]
      local lib = template.library {directory = directory, templates = {fallback = "f"}}
      eq(lib:render("page.json", {x = "<"}), "[&lt;<b>&lt;</b>]")
      eq(lib:renderstring("{% import 'more' as m %}{{ m.twice(x) }}", {x = "<"}), "&lt;&lt;")
      eq(lib:renderstring("{% include 'parts/' ~ n %}", {n = "a", x = "<"}), "a&lt;")
      eq(lib:renderstring "{% include 'parts/b' ignore missing -%} {% include 'no' ignore missing %}", "b")
      eq(lib:renderstring "{% include ['no', 'parts/c', 'fallback'] %}", "c")
      eq(lib:renderstring "{% raw %}{% include 'x' %}{% endraw %}{{ '{% include x %}' }}", "{% include 'x' %}{% include x %}")
      for _, name in ipairs {"../secret", "link", "parts", [[${join(folder, "secret")}]]} do
        raises("not found", lib.render, lib, name)
        raises("not found", lib.renderstring, lib, "{% include name %}", {name = name})
      end
      lib:add("parts/b", "mine") eq(lib:render "parts/b", "mine")
      lib:remove "parts/b" eq(lib:render "parts/b", "b")
      lib:clear() raises("not found", lib.render, lib, "fallback")
      eq(template.library {directory = directory, autoescape = "none"}:render("page.json", {x = "<"}), "[<<b><</b>]")
      eq(template.library {autoescape = "json"}:renderstring("{{ x }}", {x = "a"}), '"a"')`,
    );
  });

  test("a template's name never turns HTML escaping into JSON", () =>
    runLua(
      engine,
      `${SETUP}
      local source = "{% autoescape true %}{{ x }}{% endautoescape %}{% autoescape false %}{{ x|e }}{% endautoescape %}"
      for _, name in ipairs {"a.json", "a.js", "a.yml", "a.yaml.j2", "json"} do
        local lib = template.library {templates = {[name] = source}}
        eq(lib:render(name, {x = "<"}), "&lt;&lt;")
        eq(lib:renderstring("{% include name %}{% include ['no', name] %}", {name = name, x = "<"}), ("&lt;"):rep(4))
        lib:add(name, "{{ x|nope }}") raises("(in " .. name .. ":1)", lib.render, lib, name)
        lib:remove(name) raises("not found", lib.render, lib, name)
      end`,
    ));

  test("a runaway template raises and leaves every library working", () =>
    runLua(
      engine,
      `${SETUP}
      local lib = template.library {templates = {loop = "{% include 'loop' %}", fine = "{{ x }}"}}
      for _ = 1, 3 do
        raises("recursion", lib.render, lib, "loop")
        raises("recursion", render, "{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}")
        raises("recursion", render, "{{ 1" .. ("+1"):rep(200000) .. " }}")
        eq(lib:render("fine", {x = 1.0}), "1.0") eq(render "ok", "ok")
      end
      raises("too many steps", render, "{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}")`,
      { args: ["--script-timeout", "60s"] },
    ));
});
