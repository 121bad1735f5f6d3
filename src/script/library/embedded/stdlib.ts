import args from "../../../../lua/stdlib/arguments.lua" with { type: "text" };
import base from "../../../../lua/stdlib/base.lua" with { type: "text" };
import chunks from "../../../../lua/stdlib/chunks.lua" with { type: "text" };
import files from "../../../../lua/stdlib/files.lua" with { type: "text" };
import io from "../../../../lua/stdlib/io.lua" with { type: "text" };
import os from "../../../../lua/stdlib/os.lua" with { type: "text" };
import parity from "../../../../lua/stdlib/parity.lua" with { type: "text" };
import loader from "../../../../lua/stdlib/require.lua" with { type: "text" };
import searchers from "../../../../lua/stdlib/searchers.lua" with { type: "text" };
import time from "../../../../lua/stdlib/time.lua" with { type: "text" };

/** The parts of the standard library that need the host. `base` loads the rest. */
export const STDLIB = { arguments: args, base, chunks, files, io, os, parity, require: loader, searchers, time };
