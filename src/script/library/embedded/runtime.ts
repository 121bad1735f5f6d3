import coroutines from "../../../../lua/runtime/coroutines.lua" with { type: "text" };
import errors from "../../../../lua/runtime/errors.lua" with { type: "text" };
import fanout from "../../../../lua/runtime/fanout.lua" with { type: "text" };
import guard from "../../../../lua/runtime/guard.lua" with { type: "text" };
import hooks from "../../../../lua/runtime/hooks.lua" with { type: "text" };
import init from "../../../../lua/runtime/init.lua" with { type: "text" };
import messages from "../../../../lua/runtime/messages.lua" with { type: "text" };
import plain from "../../../../lua/runtime/plain.lua" with { type: "text" };
import purity from "../../../../lua/runtime/purity.lua" with { type: "text" };
import tasks from "../../../../lua/runtime/tasks.lua" with { type: "text" };
import views from "../../../../lua/runtime/views.lua" with { type: "text" };

/** What calls the hooks. `init` loads the rest. */
export const RUNTIME = { coroutines, errors, fanout, guard, hooks, init, messages, plain, purity, tasks, views };
