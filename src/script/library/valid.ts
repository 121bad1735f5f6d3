import types from "../../../lua/types/valid.lua" with { type: "text" };
import lua from "../../../lua/valid.lua" with { type: "text" };
import type { BuiltIn } from "./built-in.ts";

export default { lua, types, isLibrary: true } satisfies BuiltIn;
