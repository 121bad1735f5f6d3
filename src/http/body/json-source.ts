// These functions cut up JSON text that `JSON.parse` has already accepted.

/** The index of the quote that closes the string opened at `start`. */
function endOfString(source: string, start: number): number {
  let at = start + 1;
  while (source[at] !== '"') at += source[at] === "\\" ? 2 : 1;
  return at;
}

/** The text of each element of an array, or of each key and each value of an object in turn. */
export function childSources(source: string): string[] {
  const children: string[] = [];
  let depth = 0;
  let start = 0;
  for (let at = 0; at < source.length; at++) {
    const char = source[at];
    if (char === '"') {
      at = endOfString(source, at);
    } else if (char === "{" || char === "[") {
      if (depth++ === 0) start = at + 1;
    } else if (char === "}" || char === "]" ? --depth === 0 : depth === 1 && (char === "," || char === ":")) {
      children.push(source.slice(start, at).trim());
      start = at + 1;
    }
  }
  return children[0] === "" ? [] : children;
}

/** The text of an object's member. The last of that name counts, as in `JSON.parse`. */
export function memberSource(source: string, name: string): string {
  const children = childSources(source);
  const key = children.findLastIndex((child, index) => index % 2 === 0 && JSON.parse(child) === name);
  return children[key + 1] as string;
}

/** The same JSON without the white space between its tokens. */
export function compact(source: string): string {
  let result = "";
  let start = 0;
  for (let at = 0; at < source.length; at++) {
    const char = source[at] as string;
    if (char === '"') {
      at = endOfString(source, at);
    } else if (char <= " ") {
      result += source.slice(start, at);
      start = at + 1;
    }
  }
  return result + source.slice(start);
}
