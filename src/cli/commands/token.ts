import { SignJWT } from "jose";
import { Failure, UsageError } from "../../base/errors.ts";
import { STDOUT, writeAll } from "../../base/output.ts";
import { readJwtKeys } from "../../http/auth/jwt-key.ts";
import { DEFAULT_CHANNEL, findPatternFault } from "../../sse/channel.ts";
import { command } from "../command.ts";
import { SERVER_OPTIONS } from "../options.ts";
import { report } from "../report.ts";
import { duration, nonEmpty, type ValueKind } from "../values.ts";

const patternList: ValueKind<string[]> = {
  hint: "LIST",
  takes: "a comma list of channel names or patterns",
  parse(text) {
    if (text === "") return [DEFAULT_CHANNEL];
    // A stray comma must not grant the default channel.
    const items = text.split(",").map((item) => item.trim());
    return items.includes("") ? undefined : items.map((item) => (item === '""' ? DEFAULT_CHANNEL : item));
  },
};

function grantsOf(flag: string, lists: string[][]): string[] {
  const patterns = [...new Set(lists.flat())];
  const fault = patterns.map(findPatternFault).find(Boolean);
  if (fault) throw new UsageError(`${flag}: ${fault}`);
  return patterns;
}

export const token = command({
  summary: "Prints a token for a server that runs with --jwt-key.",
  usage: "tinysse token --jwt-key KEY [OPTIONS]",
  options: {
    subscribe: {
      group: "Grants",
      kind: patternList,
      repeatable: true,
      help: 'Channels or patterns that the holder may subscribe to. "" is the default channel.',
    },
    publish: { kind: patternList, repeatable: true, help: "Those that the holder may publish to." },
    end: { kind: patternList, repeatable: true, help: "Those that the holder may end." },
    expires: { kind: duration, default: "1h", help: "How long the token is valid, 1s or more." },
    subject: { kind: nonEmpty("TEXT", "a name"), help: "Who holds it: the claim sub." },
    jwtKey: {
      group: "Signing",
      kind: SERVER_OPTIONS.jwtKey.kind,
      secret: true,
      help: "The server's secret, or the private key whose public key the server has: a PEM, a JWK or the path of one.",
    },
    jwtIssuer: { kind: SERVER_OPTIONS.jwtIssuer.kind, help: "The claim iss." },
    jwtAudience: { kind: SERVER_OPTIONS.jwtAudience.kind, help: "The claim aud." },
  },
  async run({ subscribe, publish, end, expires, subject, jwtKey, jwtIssuer, jwtAudience }) {
    if (!jwtKey) throw new UsageError("token needs --jwt-key or TINYSSE_JWT_KEY");
    if (expires < 1000) throw new UsageError("--expires takes a duration of 1s or more");
    const tinysse = {
      subscribe: grantsOf("--subscribe", subscribe),
      publish: grantsOf("--publish", publish),
      end: end.length > 0 ? grantsOf("--end", end) : undefined,
    };
    const signer = readJwtKeys(jwtKey, (warning) => report(`warning: ${warning}`)).find(
      ({ key }) => key instanceof Uint8Array || key.type === "private",
    );
    if (!signer) throw new Failure("--jwt-key is a public key, which cannot sign; give its private key");
    const iat = Math.floor(Date.now() / 1000);
    const claims = {
      sub: subject,
      iss: jwtIssuer,
      aud: jwtAudience,
      iat,
      exp: iat + Math.ceil(expires / 1000),
      tinysse,
    };
    const header = { alg: signer.algorithms[0] as string, typ: "JWT", kid: signer.id };
    const signed = await new SignJWT(claims).setProtectedHeader(header).sign(signer.key);
    if (subscribe.length + publish.length + end.length === 0)
      report("warning: without --subscribe, --publish or --end it grants no channel");
    if (!writeAll(STDOUT, `${signed}\n`)) throw new Failure("cannot write to standard output");
  },
});
