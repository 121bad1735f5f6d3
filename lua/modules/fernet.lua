local runtime = ...
local bind, errors = runtime.bind, runtime.errors
local read_key = bind("fernet", "readKey", "fernet")

local function method(name)
  local label = "fernet:" .. name
  local call = bind("fernet", name, label)
  return function(key)
    return function(self, ...)
      if type(self) ~= "table" then errors.raise(("%s: call it with a colon, as in f:%s(...)"):format(label, name)) end
      return call(key, ...)
    end
  end
end

local encrypt_with, decrypt_with = method("encrypt"), method("decrypt")

-- The key stays in the closures, where printing or encoding the object cannot reveal it.
return runtime.callable({ genkey = bind("fernet", "genkey") }, function(_, text)
  local key = read_key(text)
  return { encrypt = encrypt_with(key), decrypt = decrypt_with(key) }
end)
