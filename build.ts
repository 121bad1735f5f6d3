// Compiles dist/tinysse, with the Lua engine and the Lua files inside.
await Bun.build({
  entrypoints: ["src/main.ts"],
  format: "esm",
  minify: true,
  bytecode: true,
  // Otherwise the binary would read .env, and run the preload of any bunfig.toml, in its working directory.
  compile: { outfile: "dist/tinysse", autoloadDotenv: false, autoloadBunfig: false },
});

export {};
