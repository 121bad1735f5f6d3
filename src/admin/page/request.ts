export class Refused extends Error {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(reason);
  }
}

/** Asks the admin port, and throws its reason if it refuses. */
export async function request(path: string, init?: RequestInit): Promise<Response> {
  // The page's own URL may hold a password, which fetch refuses. Its path may have a proxy's prefix.
  const response = await fetch(new URL(path, location.origin + location.pathname), init);
  if (response.ok) return response;
  const body: { error?: string } = await response.json().catch(() => ({}));
  throw new Refused(response.status, body.error ?? `status ${response.status}`);
}

export function reasonOf(error: unknown): string {
  return error instanceof Refused ? error.message : "the server cannot be reached";
}

export async function requestJson<T>(path: string, signal: AbortSignal): Promise<T> {
  return (await request(path, { signal })).json();
}
