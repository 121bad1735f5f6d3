std = "lua54"
max_line_length = 120
exclude_files = { "node_modules", "dist" }

local hooks = { "startup", "tick", "publish", "subscribe", "catchup", "message", "timeout", "unsubscribe" }

-- The runtime and the standard library's host half replace parts of the standard library.
files["lua/runtime"] = { ignore = { "121", "122" } }
files["lua/stdlib"] = { ignore = { "121", "122" } }
files["lua/types"] = { globals = hooks, max_comment_line_length = false, unused_args = false }
files["examples"] = { globals = hooks }
files["bench"] = { globals = hooks }
files["tests"] = { globals = hooks }
files["src/store/redis"] = { std = "lua51", read_globals = { "redis", "cjson", "KEYS", "ARGV" } }
