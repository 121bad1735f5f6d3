export const HOOK_NAMES = ["startup", "tick", "publish", "subscribe", "catchup", "message", "timeout", "unsubscribe"];

/** Tells whether so many insertions, deletions, replacements and swaps of neighbours turn one text into the other. */
function isWithin(edits: number, a: string, b: string): boolean {
  if (a === b) return true;
  if (edits === 0 || Math.abs(a.length - b.length) > edits) return false;
  if (a[0] === b[0]) return isWithin(edits, a.slice(1), b.slice(1));
  const skipping = (inA: number, inB: number): boolean => isWithin(edits - 1, a.slice(inA), b.slice(inB));
  return skipping(1, 0) || skipping(0, 1) || skipping(1, 1) || (a[0] === b[1] && a[1] === b[0] && skipping(2, 2));
}

/** Few enough that words of their own, such as `kick`, `subscribers` and `resubscribe`, are not typos. */
function allowedEdits(name: string, hook: string): number {
  if (name[0] !== hook[0]) return hook.length > 4 ? 1 : 0;
  return hook.length > 8 && !name.startsWith(hook) ? 2 : 1;
}

/** The hook that a name was probably meant to be, if it is not one itself. */
export function findIntendedHook(name: string): string | undefined {
  if (HOOK_NAMES.includes(name)) return undefined;
  const bare = name
    .toLowerCase()
    .replaceAll("_", "")
    .replace(/^on|hook$/g, "");
  for (const edits of [0, 1, 2]) {
    const hook = HOOK_NAMES.find((each) => edits <= allowedEdits(bare, each) && isWithin(edits, bare, each));
    if (hook) return hook;
  }
  return undefined;
}
