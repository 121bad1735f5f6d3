const PATIENCE_MS = 10_000;
const POLL_MS = 2;

type Truthy<T> = Exclude<T, false | 0 | "" | null | undefined>;

/** Waits for the condition to give something truthy, and returns that. `awaited` words the failure. */
export async function until<T>(
  condition: () => T | Promise<T>,
  awaited: () => string = () => String(condition),
  patienceMs = PATIENCE_MS,
): Promise<Truthy<T>> {
  // Made now, so that its stack points at the test and not at a timer.
  const failure = new Error();
  const deadline = performance.now() + patienceMs;
  while (true) {
    const result = await condition();
    if (result) return result as Truthy<T>;
    if (performance.now() > deadline) {
      failure.message = `Gave up waiting for ${awaited()}`;
      throw failure;
    }
    await Bun.sleep(POLL_MS);
  }
}
