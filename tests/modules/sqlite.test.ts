import { describe, expect, test } from "bun:test";
import { engines, runLua } from "../support/index.ts";

const SETUP = `local sqlite = require "sqlite" local db = sqlite.open ":memory:" db:exec "create table t (v)"
  local function one(sql, params) return db:query(sql, params)[1] end`;

describe.each(engines)("sqlite ($name)", (engine) => {
  test("values come back as they went in", () =>
    runLua(
      engine,
      String.raw`${SETUP}
      for value, kind in pairs {[math.mininteger] = "integer", [2.5] = "real", ["é\0x"] = "text", [""] = "text", ["\255\0"] = "blob", [db.null] = "null"} do
        eq(one("select ?1 as v, typeof(?1) as kind", {value}), {v = value, kind = kind})
      end
      eq(one("select ? / 2 as half, ? as yes, ? as no, 1 as __proto__", {5.0, true, false}), {half = 2.5, yes = 1, no = 0, __proto__ = 1})
      eq(getmetatable(db:query "select * from t").__name, "json.array")
      eq(db:exec("insert into t (rowid, v) values (?, 1)", {math.maxinteger}), {rows_affected = 1, last_insert_id = math.maxinteger})
      eq(db:exec("alter table t add w default 2").rows_affected, 0)
      eq(one "select * from t", {v = 1, w = 2})`,
    ));

  test("parameters bind by position, and their number must fit", () =>
    runLua(
      engine,
      `${SETUP}
      eq(one("select :x a, ? b, :x c, ?4 d, @y e, ?1 f", {1, 2, 3, 4, 5}), {a = 1, b = 2, c = 1, d = 4, e = 5, f = 1})
      eq(one([[select '?''é:a' as "?", ? as a$b /* ? */; -- :c]], {1}), {["?"] = "?'é:a", ["a$b"] = 1})
      raises("takes 1, got 0", db.exec, db, "insert into t values (?)")
      raises("takes 1, got 2", db.query, db, "select ?", {1, 2})
      raises("must be a list", db.query, db, "select :a", {a = 1})
      raises("parameter 1 must be", db.query, db, "select ?", {{}})
      raises("several statements", db.exec, db, "insert into t values (?); drop table t", {1})
      eq(#db:query "select * from t", 0)`,
    ));

  test("a transaction commits or rolls back, nested too", () =>
    runLua(
      engine,
      `${SETUP}
      local function add(v) db:exec("insert into t values (?)", {v}) end
      eq({db:transaction(function()
        add(1)
        raises("inner", db.transaction, db, function() add(10) error "inner" end)
        db:transaction(function() add(2) end)
        return "a", "b"
      end)}, {"a", "b"})
      raises("outer", db.transaction, db, function() add(100) error "outer" end)
      db:exec "create table p (id integer primary key); create table c (p references p deferrable initially deferred)"
      raises("FOREIGN KEY", db.transaction, db, function() add(1000) db:exec "insert into c values (1)" end)
      eq(one "select sum(v) as total from t", {total = 3})
      db:close() db:close()
      raises("db:query: the database is closed", one, "select 1")
      raises("cannot open", sqlite.open, "missing/folder.db")`,
    ));

  test("other hooks wait for a transaction, which --script-timeout rolls back", async () => {
    const server = await engine.serve(
      `${SETUP} local sleep, queued = require "sleep", false
      function publish(pub)
        if pub.msg.data == "first" then
          db:transaction(function()
            db:exec "insert into t values ('lost')"
            print "held"
            repeat sleep(1) until queued
            while true do end
          end)
        end
        queued = true
        db:exec "insert into t values ('kept')"
        print("rows " .. one("select group_concat(v) as v from t").v)
        return pub
      end`,
      { args: ["--script-timeout", "200ms"] },
    );
    const first = server.publish({ data: "first" });
    await server.line(/^held/);
    await server.publishData("second");
    expect(await server.line(/^rows/)).toBe("rows kept");
    expect((await first).status).toBe(500);
  });
});
