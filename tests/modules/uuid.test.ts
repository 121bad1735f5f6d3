import { describe, test } from "bun:test";
import { engines, runLua } from "../support/index.ts";

describe.each(engines)("uuid ($name)", (engine) => {
  test("ids carry their version, never repeat, and v7 increases", () =>
    runLua(
      engine,
      `local uuid, seen, last = require "uuid", {}, ""
      local shape = ("^xxxxxxxx%-xxxx%-(x)xxx%-[89ab]xxx%-xxxxxxxxxxxx$"):gsub("x", "[0-9a-f]")
      for _ = 1, 2000 do
        local ordered = uuid.v7()
        assert(ordered > last)
        last = ordered
        for id, version in pairs {[uuid()] = "4", [uuid.v4()] = "4", [ordered] = "7"} do
          eq({id:match(shape), seen[id]}, {version})
          seen[id] = true
        end
      end`,
    ));
});
