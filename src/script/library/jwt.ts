import lua from "../../../lua/modules/jwt.lua" with { type: "text" };
import types from "../../../lua/types/jwt.lua" with { type: "text" };
import { InvalidInput } from "../../base/errors.ts";
import type { HostModule } from "../vm/host.ts";
import { LuaTable, type LuaValue, Results } from "../vm/values.ts";
import { bytesArgument, optional, tableArgument, textArgument } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";
import { keyReader } from "./jwt/keys.ts";
import { signToken, verifyToken } from "./jwt/token.ts";

/** Refuses unknown names, since a misspelt option would switch a check off. */
function optionsArgument(value: LuaValue, names: string[]): LuaTable {
  const options = optional(tableArgument, value, "the options") ?? new LuaTable();
  for (const [key] of options.entries()) {
    const name = textArgument(key, "an option's name");
    if (!names.includes(name)) throw new InvalidInput(`unknown option "${name}"; choose from ${names.join(", ")}`);
  }
  return options;
}

function textsArgument(value: LuaValue, what: string): string[] {
  if (!(value instanceof LuaTable)) return [textArgument(value, what)];
  if (value.fields.size > 0) throw new InvalidInput(`${what} must be a string or a list of strings`);
  return value.list.map((item) => textArgument(item, `each item of ${what}`));
}

const host: HostModule = () => {
  const readKeys = keyReader();
  return {
    sign(payload, secret, opts) {
      const claims = tableArgument(payload, "the claims");
      if (claims.isArray || claims.list.length > 0) throw new InvalidInput("the claims must have names, got a list");
      const keys = readKeys(bytesArgument(secret, "the key"));
      const wanted = optional(textArgument, optionsArgument(opts, ["alg"]).get("alg"), "alg");
      const allowed = keys.flatMap((key) => key.algorithms);
      const algorithm = wanted ?? allowed[0] ?? "";
      const key = keys.find(({ algorithms }) => algorithms.includes(algorithm));
      if (!key) {
        throw new InvalidInput(`this key cannot sign with "${wanted}"; it allows ${allowed.join(", ")}`);
      }
      return signToken(claims, key, algorithm);
    },
    verify(text, secret, opts) {
      const token = bytesArgument(text, "the token").toString("latin1");
      const keys = readKeys(bytesArgument(secret, "the key"));
      const names = ["issuer", "audience", "algorithms"];
      const options = optionsArgument(opts, names);
      const [issuer, audience, algorithms] = names.map((name) => optional(textsArgument, options.get(name), name));
      const outcome = verifyToken(token, keys, { issuer, audience, algorithms });
      return typeof outcome === "string" ? new Results(undefined, outcome) : outcome;
    },
  };
};

export default { lua, types, host } satisfies BuiltIn;
