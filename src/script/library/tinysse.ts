import lua from "../../../lua/modules/tinysse.lua" with { type: "text" };
import types from "../../../lua/types/tinysse.lua" with { type: "text" };
import type { BuiltIn } from "./built-in.ts";

// Its host half needs the server, so the hooks hand that to the Lua state.
export default { lua, types } satisfies BuiltIn;
