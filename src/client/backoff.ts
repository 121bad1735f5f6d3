const FIRST_BACKOFF_MS = 250;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** What so many failures in a row add to a wait. The random half keeps clients from all returning at once. */
export function backoffMs(failures: number, maxMs: number): number {
  if (failures === 0) return 0;
  return Math.round(Math.min(maxMs, FIRST_BACKOFF_MS * 2 ** (failures - 1)) * (1 - Math.random() / 2));
}

/** Waits, but not beyond an abort. */
export function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    // A longer timer would overflow and fire at once.
    const timer = setTimeout(finish, Math.min(ms, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", finish);
  });
}
