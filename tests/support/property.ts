import fc from "fast-check";

/** Fixed, so that a failure repeats. Set TEST_SEED to try other cases. */
export const seed = Number(process.env.TEST_SEED ?? 1983);

/** Checks that `check` passes for `runs` generated values, and reports a small one for which it does not. */
export async function forAll<T>(
  values: fc.Arbitrary<T>,
  check: (value: T) => void | Promise<void>,
  runs = 100,
): Promise<void> {
  const property = fc.asyncProperty(values, async (value) => check(value));
  await fc.assert(property, { seed, numRuns: runs, includeErrorInReport: true });
}
