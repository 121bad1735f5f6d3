import lua from "../../../lua/modules/template.lua" with { type: "text" };
import types from "../../../lua/types/template.lua" with { type: "text" };
import { InvalidInput } from "../../base/errors.ts";
import type { HostModule } from "../vm/host.ts";
import { LuaTable, type LuaValue } from "../vm/values.ts";
import { optional, tableArgument, textArgument, wrongType } from "./arguments.ts";
import type { BuiltIn } from "./built-in.ts";
import { Library } from "./template/library.ts";
import { ESCAPE_MODES, type Settings } from "./template/source.ts";
import { toBytes, toContext, toText } from "./template/values.ts";

function readSettings(options: LuaTable): Settings {
  const flag = (name: string): boolean => {
    const value = options.get(name) ?? false;
    if (typeof value !== "boolean") throw wrongType(name, "a boolean", value);
    return value;
  };
  const mode = optional(textArgument, options.get("autoescape"), "autoescape") ?? "html";
  const autoescape = ESCAPE_MODES.find((known) => known === mode);
  if (!autoescape) throw new InvalidInput(`autoescape must be "html", "json" or "none", got "${mode}"`);
  return {
    autoescape,
    directory: optional(textArgument, options.get("directory"), "directory"),
    keepTrailingNewline: flag("keep_trailing_newline"),
    trimBlocks: flag("trim_blocks"),
    lstripBlocks: flag("lstrip_blocks"),
  };
}

const host: HostModule = ({ onClose }) => {
  const plain = new Library(readSettings(new LuaTable()));
  const libraries = new Map<LuaValue, Library>();
  let lastId = 0n;
  onClose(() => {
    for (const library of [plain, ...libraries.values()]) library.free();
  });

  function find(id: LuaValue): Library {
    const library = libraries.get(id);
    if (!library) throw new InvalidInput("the library has been freed");
    return library;
  }

  const renderSource = (library: Library, source: LuaValue, context: LuaValue) =>
    toBytes(library.renderSource(toText(source, "the source"), toContext(context)));

  return {
    create(argument) {
      const options = optional(tableArgument, argument, "the options") ?? new LuaTable();
      const library = new Library(readSettings(options));
      try {
        for (const [name, source] of optional(tableArgument, options.get("templates"), "templates")?.entries() ?? []) {
          library.add(textArgument(name, "a template's name"), toText(source, `the template "${name}"`));
        }
      } catch (error) {
        library.free();
        throw error;
      }
      libraries.set(++lastId, library);
      return lastId;
    },
    free(id) {
      libraries.get(id)?.free();
      libraries.delete(id);
    },
    renderAlone: (source, context) => renderSource(plain, source, context),
    renderstring: (id, source, context) => renderSource(find(id), source, context),
    render: (id, name, context) => toBytes(find(id).render(textArgument(name, "the name"), toContext(context))),
    add: (id, name, source) => find(id).add(textArgument(name, "the name"), toText(source, "the source")),
    remove: (id, name) => find(id).remove(textArgument(name, "the name")),
    clear: (id) => find(id).clear(),
  };
};

export default { lua, types, host } satisfies BuiltIn;
