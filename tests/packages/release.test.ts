import { expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unzipSync } from "fflate";
import { dependencies, version } from "../../package.json";
import { pack } from "../../scripts/release/archive.ts";
import { renderFormula } from "../../scripts/release/formula.ts";
import { makeRelease } from "../../scripts/release/release.ts";
import { nameOf, TARGETS } from "../../scripts/release/targets.ts";
import { needs, run, tempFolder } from "../support/index.ts";

const REPOSITORY = "https://example.com/team/tinysse";

needs("sha256sum", process.platform === "linux")("a release", () => {
  test("has an archive that unpacks to a working binary, its checksum and its formula", async () => {
    const [folder, unpacked] = [join(tempFolder(), "release"), tempFolder()];
    await makeRelease(folder, [{ os: "linux", cpu: process.arch }], `${REPOSITORY}.git`);
    const archive = `tinysse-${version}-linux-${process.arch}.tar.gz`;
    expect(readdirSync(folder).sort()).toEqual(["SHA256SUMS", archive, "tinysse-bin.rb"]);
    expect(await Bun.$`sha256sum --check SHA256SUMS`.cwd(folder).text()).toBe(`${archive}: OK\n`);
    const sum = readFileSync(join(folder, "SHA256SUMS"), "utf8").slice(0, 64);
    const source = `url "${REPOSITORY}/releases/download/v${version}/${archive}"\n      sha256 "${sum}"`;
    expect(readFileSync(join(folder, "tinysse-bin.rb"), "utf8")).toContain(source);

    await Bun.$`tar -xf ${join(folder, archive)}`.cwd(unpacked);
    expect(readdirSync(unpacked).sort()).toEqual(["LICENSE", "THIRD-PARTY-NOTICES", "tinysse"]);
    expect((await run({ command: [join(unpacked, "tinysse")], args: ["-V"] })).stdout).toBe(`tinysse ${version}\n`);
    const notices = readFileSync(join(unpacked, "THIRD-PARTY-NOTICES"), "utf8");
    for (const name of ["Bun", "Lua", ...Object.keys(dependencies)]) expect(notices).toContain(`=\n${name} `);
  }, 120_000);
});

test("Windows gets a zip file", async () => {
  const folder = tempFolder();
  const { file } = await pack(tempFolder({ "tinysse.exe": "MZ" }), { os: "windows", cpu: "arm64" }, folder);
  expect(file).toBe(`tinysse-${version}-windows-arm64.zip`);
  expect(unzipSync(readFileSync(join(folder, file)))).toEqual({ "tinysse.exe": new TextEncoder().encode("MZ") });
});

test("a repository that is no address stops the release", async () => {
  await expect(makeRelease(tempFolder(), [], "team/tinysse")).rejects.toThrow('not "team/tinysse"');
});

needs("ruby")("the formula", () => {
  test("is Ruby that gives each system and processor its own archive", async () => {
    const archives = TARGETS.map((target) => ({ target, file: nameOf(target), sha256: `sum of ${nameOf(target)}` }));
    const folder = tempFolder();
    // Enough of Homebrew's Formula to show which words stand in which blocks.
    const homebrew = `class Formula
      def self.method_missing(name, *values)
        (@path ||= []) << name
        yield if name.start_with?("on_")
        puts [*@path, *values].join(" ") if [:url, :sha256].include?(name)
        @path.pop
      end
      def self.test; end
    end\n`;
    writeFileSync(join(folder, "formula.rb"), homebrew + renderFormula(archives, "#{base}"));
    const expected = [
      ["on_macos on_arm", "darwin-arm64"],
      ["on_macos on_intel", "darwin-x64"],
      ["on_linux on_arm", "linux-arm64"],
      ["on_linux on_intel", "linux-x64"],
    ].map(([blocks, name]) => `${blocks} url #{base}/${name}\n${blocks} sha256 sum of ${name}\n`);
    expect(await Bun.$`ruby formula.rb`.cwd(folder).text()).toBe(expected.join(""));
  });
});
