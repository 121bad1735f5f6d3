import { fileVariableName, type OptionTable, variableName } from "./parse.ts";

const PREFIX = /^TINY_?SSE_/i;
/** What Kubernetes sets for each service whose name starts with ours. */
const SERVICE_LINK = /_SERVICE_(HOST|PORT)|_PORT_\d+_/;

/** Drops the differences that people do not remember. */
function gist(name: string): string {
  return name
    .toUpperCase()
    .replace(PREFIX, "")
    .replace(/^PUB(LISHER)?_/, "PUBLISH_")
    .replace(/SECRET(_KEY)?|TOKEN|PASSWORD|PUBLIC_KEY/, "KEY")
    .replace(/[^A-Z\d]/g, "");
}

/** Whether so many letters added, dropped, replaced or swapped turn one text into the other. */
function isWithin(edits: number, a: string, b: string): boolean {
  if (a === b) return true;
  if (a[0] === b[0]) return isWithin(edits, a.slice(1), b.slice(1));
  const restIsWithin = (fromA: number, fromB: number) => isWithin(edits - 1, a.slice(fromA), b.slice(fromB));
  const isSwap = a[0] === b[1] && a[1] === b[0];
  return (
    edits > 0 && (restIsWithin(1, 1) || restIsWithin(1, 0) || restIsWithin(0, 1) || (isSwap && restIsWithin(2, 2)))
  );
}

function findIntended(name: string, known: string[]): string | undefined {
  const bare = (text: string) => text.toUpperCase().replace(PREFIX, "").replaceAll("_", "");
  const withoutSuffix = (text: string) => gist(text.replace(/_(FILE|PATH)$/i, ""));
  for (const edits of gist(name).length > 6 ? [0, 1, 2] : [0, 1]) {
    const intended = known.find((real) => [bare, gist].some((form) => isWithin(edits, form(name), form(real))));
    if (intended) return intended;
  }
  // Of a variable and its `_FILE`, the one that takes a path.
  return known.findLast((real) => withoutSuffix(real) === withoutSuffix(name));
}

/** A warning for each variable that is nearly one of the table's. Others may be a script's own. */
export function describeMistypedVariables(table: OptionTable, env: Record<string, string | undefined>): string[] {
  const known = Object.entries(table).flatMap(([name, { secret }]) =>
    secret ? [variableName(name), fileVariableName(name)] : variableName(name),
  );
  return Object.keys(env).flatMap((name) => {
    // On Windows, looking a variable up ignores case.
    const isRead = known.includes(process.platform === "win32" ? name.toUpperCase() : name);
    if (!PREFIX.test(name) || isRead || SERVICE_LINK.test(name) || env[name]?.startsWith("tcp://")) return [];
    const intended = findIntended(name, known);
    return intended ? `${name} is ignored; did you mean ${intended}?` : [];
  });
}
