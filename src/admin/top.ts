/** The first `count` items in the order of `precedes`, without sorting the rest. Ties keep their order. */
export function top<T>(items: Iterable<T>, count: number, precedes: (a: T, b: T) => boolean): T[] {
  const best: T[] = [];
  for (const item of items) {
    let place = best.length;
    while (place > 0 && precedes(item, best[place - 1] as T)) place--;
    if (place === count) continue;
    best.splice(place, 0, item);
    if (best.length > count) best.pop();
  }
  return best;
}
