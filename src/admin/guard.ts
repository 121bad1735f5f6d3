import { equalSecrets } from "../base/secrets.ts";
import { isLoopback } from "../http/addresses.ts";
import { type HeaderRecord, HttpError } from "../http/exchange.ts";

const CONTENT_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

export const SECURITY_HEADERS: HeaderRecord = {
  "content-security-policy": CONTENT_POLICY.join("; "),
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

const PROBE_PATHS = ["/healthz", "/readyz"];

/** Throws the refusal, unless the request may use the admin port. */
export function checkAccess(request: Request, path: string, token: string | undefined): void {
  const host = request.headers.get("host");
  const isProbe = PROBE_PATHS.includes(path);
  // Some load balancers probe without a Host header, which no browser leaves out.
  if (token === undefined && !(isProbe && host === null) && !namesLoopback(host ?? "")) {
    throw new HttpError(403, "without --admin-token, the Host header must be localhost or a loopback address");
  }
  if (isFromAnotherSite(request) && !isLinkToDashboard(request, path)) {
    throw new HttpError(403, "the admin port takes no requests from another site's page");
  }
  if (token !== undefined && !isProbe) checkToken(request.headers.get("authorization"), token);
}

/** No form can send this type, so a browser too old to name its origin cannot be tricked either. */
export function requireJson({ headers }: Request): void {
  if (!/^application\/json\s*(;|$)/i.test(headers.get("content-type") ?? ""))
    throw new HttpError(415, "send application/json");
}

/** A page that has pointed its own name at 127.0.0.1 still sends that name. */
function namesLoopback(host: string): boolean {
  const [, ipv6, name] = /^(?:\[([\da-f:.]+)\]|([^:]+))(?::\d+)?$/i.exec(host) ?? [];
  return isLoopback(ipv6 ?? name ?? "");
}

/** Another port of the same host counts as another site: the main port may serve anybody's pages. */
function isFromAnotherSite({ headers }: Request): boolean {
  const site = headers.get("sec-fetch-site");
  if (site !== null && site !== "same-origin" && site !== "none") return true;
  const origin = headers.get("origin")?.toLowerCase();
  const host = headers.get("host")?.toLowerCase();
  return origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`;
}

function isLinkToDashboard({ method, headers }: Request, path: string): boolean {
  const isTopLevel = headers.get("sec-fetch-mode") === "navigate" && headers.get("sec-fetch-dest") === "document";
  return isTopLevel && method === "GET" && path === "/";
}

function checkToken(authorization: string | null, token: string): void {
  const offered = offeredToken(authorization ?? "");
  if (offered !== undefined && equalSecrets(offered, token)) return;
  const reason =
    offered === undefined
      ? "send the admin token as a bearer token, or as the password with any user name"
      : "the admin token is wrong";
  throw new HttpError(401, reason, { "www-authenticate": 'Basic realm="tinysse admin", charset="UTF-8"' });
}

function offeredToken(authorization: string): Uint8Array | undefined {
  const [, scheme, value] = /^(bearer|basic) +(.+)$/i.exec(authorization) ?? [];
  if (scheme === undefined || value === undefined) return undefined;
  if (scheme.toLowerCase() === "bearer") return Buffer.from(value, "latin1");
  const login = Buffer.from(value, "base64");
  const colon = login.indexOf(":");
  return colon < 0 ? undefined : login.subarray(colon + 1);
}
