// minijinja-js escapes by file extension only and has no loader. Both are made up for by rewriting each source, in ways
// that keep its line numbers.

export const ESCAPE_MODES = ["html", "json", "none"] as const;

export interface Settings {
  autoescape: (typeof ESCAPE_MODES)[number];
  directory: string | undefined;
  keepTrailingNewline: boolean;
  trimBlocks: boolean;
  lstripBlocks: boolean;
}

/** The filter that sees the name of each template just before it is included, extended or imported. */
export const ANNOUNCE_FILTER = "__tinysse_announce";

/** Under these names `|escape` and `{% autoescape true %}` would write JSON, so the engine gets them with a suffix. */
const JSON_NAME = /(?:^|\.)(?:json5?|js|ya?ml)(?:\.j2|\.jinja2?)?$/;
const NAME_SUFFIX = "__tinysse";

export function engineName(name: string): string {
  return JSON_NAME.test(name) ? name + NAME_SUFFIX : name;
}

export function restoreNames(message: string): string {
  return message.replaceAll(NAME_SUFFIX, "");
}

const INSIDE_TAG = /(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^"'])*?/.source;
const RAW_BLOCK = /\{%[-+]?\s*raw\s*[-+]?%\}.*?\{%[-+]?\s*endraw\s*[-+]?%\}/.source;
const TAG = new RegExp(`\\{#.*?#\\}|${RAW_BLOCK}|\\{\\{${INSIDE_TAG}\\}\\}|\\{%${INSIDE_TAG}%\\}`, "gs");

/** Each splits a tag into what precedes the name's expression, the expression, and what follows it. */
const LOADING_TAGS = [
  /^(\{%[-+]?\s*(?:include|extends)\b)(.+?)((?:\s*\b(?:ignore\s+missing|with(?:out)?\s+context))*\s*[-+]?%\})$/s,
  /^(\{%[-+]?\s*import\b)(.+)(\bas\s[^"']+)$/s,
  /^(\{%[-+]?\s*from\b)(.+)(\bimport\s[^"']+)$/s,
];

function announce(tag: string): string {
  const pattern = LOADING_TAGS.find((candidate) => candidate.test(tag));
  return pattern ? tag.replace(pattern, `$1 ($2)|${ANNOUNCE_FILTER} $3`) : tag;
}

export function rewrite(source: string, settings: Settings): string {
  let body = source.replace(TAG, announce);
  // The wrapper hides the start and the end of the source from the engine's own whitespace rules.
  if (!settings.keepTrailingNewline) body = body.replace(/\r?\n$|\r$/, "");
  if (settings.lstripBlocks) body = body.replace(/^[ \t]+(?=\{[%#](?!\+))/, "");
  const end = body.endsWith("{") ? " {%- endautoescape %}" : "{%+ endautoescape %}";
  return `{% autoescape "${settings.autoescape}" +%}${body}${end}`;
}
