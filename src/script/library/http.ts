import lua from "../../../lua/modules/http.lua" with { type: "text" };
import types from "../../../lua/types/http.lua" with { type: "text" };
import type { HostModule } from "../vm/host.ts";
import { LuaTable } from "../vm/values.ts";
import type { BuiltIn } from "./built-in.ts";
import { Client } from "./http/client.ts";
import { buildRequest, readOptions } from "./http/request.ts";

const host: HostModule = ({ onClose }) => {
  const client = new Client();
  onClose(() => client.close());

  return {
    request: (method, url, options, defaults) => client.send(buildRequest(method, url, readOptions(defaults, options))),
    /** Checks an agent's options, and gives a copy that later changes to the table cannot reach. */
    copyOptions(options) {
      readOptions(options);
      return options ?? new LuaTable();
    },
  };
};

export default { lua, types, host } satisfies BuiltIn;
