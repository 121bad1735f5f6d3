local runtime = ...
local bind, errors, null = runtime.bind, runtime.errors, runtime.messages.null
local _, Lock = runtime.load_embedded("modules/mutex")(runtime)

local open, free = bind("sqlite", "open"), bind("sqlite", "close")
local begin = bind("sqlite", "begin", "db:transaction")
local commit = bind("sqlite", "commit", "db:transaction")
local rollback = bind("sqlite", "rollback", "db:transaction")

---@type table<table, { id: integer, lock: Lock }>
local states = setmetatable({}, { __mode = "k" })

local function state_of(db, name)
  return states[db] or errors.raise(name .. ": call it on a database, with a colon")
end

-- Makes a method that waits while another hook is in a transaction.
local function method(name)
  local label = "db:" .. name
  local call = bind("sqlite", name, label)
  return function(db, sql, params)
    local state = state_of(db, label)
    if not state.lock.holder or state.lock:is_mine() then return call(state.id, sql, params) end
    return state.lock:run(label, function()
      return call(state.id, sql, params)
    end)
  end
end

local methods = { null = null, exec = method "exec", query = method "query", close = method "close" }

local function settle(id, savepoint, turn, ok, ...)
  if not ok then error((...), 0) end
  if turn.lock.holder ~= turn then errors.raise("db:transaction: rolled back when the hook that began it ended") end
  commit(id, savepoint)
  return ...
end

local function transact(id, fn, turn)
  local savepoint = begin(id)
  function turn.undo()
    rollback(id, savepoint)
  end
  return settle(id, savepoint, turn, pcall(fn))
end

--- Commits what `fn` does and gives its results, or rolls back and raises its error again.
---@param db table
---@param fn function
---@return any ...
function methods.transaction(db, fn)
  local state = state_of(db, "db:transaction")
  errors.expect("db:transaction", "the argument", fn, "function")
  -- A nested transaction is already alone, and takes a lock of its own only for the clean-up.
  local lock = state.lock:is_mine() and Lock.new() or state.lock
  return lock:run("db:transaction", function(turn)
    return transact(state.id, fn, turn)
  end)
end

local Database = {
  __name = "sqlite.Database",
  __index = methods,
  __gc = function(db)
    if states[db] then free(states[db].id) end
  end,
}

local sqlite = { null = null }

---@param path string a file, or ":memory:"
---@return table
function sqlite.open(path)
  local id = open(path)
  local db = setmetatable({}, Database)
  states[db] = { id = id, lock = Lock.new() }
  return db
end

return sqlite
