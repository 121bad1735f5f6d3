/** Most hooks finish at once, and the hot paths must not pay for a promise then. */
export type MaybePromise<T> = T | Promise<T>;

/** Like `then`, but stays synchronous when the value is already there. */
export function andThen<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Resolves after the event loop has had a look at its sockets. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

let endOfThisTurn: Promise<void> | undefined;

/** Like `nextTurn`, but all who ask in one turn go on together, one after the other. */
export function endOfTurn(): Promise<void> {
  endOfThisTurn ??= new Promise((resolve) =>
    setImmediate(() => {
      endOfThisTurn = undefined;
      resolve();
    }),
  );
  return endOfThisTurn;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A timer of any length, `Infinity` included. Returns the function that cancels it. */
export function after(ms: number, callback: () => void): () => void {
  const due = performance.now() + ms;
  let timer: Timer;
  const arm = (left: number): void => {
    timer = setTimeout(fire, Math.min(Math.ceil(left), LONGEST_TIMER_MS));
  };
  const fire = (): void => {
    const left = due - performance.now();
    if (left > 0) arm(left);
    else callback();
  };
  arm(ms);
  return () => clearTimeout(timer);
}

/** Waits for `work`, but no longer than `ms`. Tells whether it finished. */
export function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const cancel = after(ms, () => resolve(false));
    work.then(() => resolve(true), reject).finally(cancel);
  });
}
