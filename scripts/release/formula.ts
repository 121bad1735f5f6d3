import { description, license } from "../../package.json";
import { VERSION } from "../../src/base/version.ts";
import type { Archive } from "./archive.ts";

const SYSTEMS = { darwin: "on_macos", linux: "on_linux" };
const PROCESSORS = { arm64: "on_arm", x64: "on_intel" };

/** Ruby would run what follows a # in double quotes. */
const quoted = (text: string): string => JSON.stringify(text).replaceAll("#", "\\#");

function block(opening: string, body: string[]): string[] {
  return body.length > 0 ? [`${opening} do`, ...body.map((line) => `  ${line}`), "end"] : [];
}

/** A Homebrew formula that installs the archives from `downloads`. */
export function renderFormula(archives: Archive[], downloads: string, homepage?: string): string {
  const sources = Object.entries(SYSTEMS).flatMap(([os, onSystem]) => {
    const choices = Object.entries(PROCESSORS).flatMap(([cpu, onProcessor]) => {
      const archive = archives.find(({ target }) => target.os === os && target.cpu === cpu && !target.musl);
      return block(
        onProcessor,
        archive ? [`url ${quoted(`${downloads}/${archive.file}`)}`, `sha256 "${archive.sha256}"`] : [],
      );
    });
    return block(onSystem, choices);
  });
  return `class TinysseBin < Formula
  desc ${quoted(description)}${homepage ? `\n  homepage ${quoted(homepage)}` : ""}
  version "${VERSION}"
  license "${license}"

${sources.map((line) => `  ${line}`).join("\n")}

  def install
    bin.install "tinysse"
    doc.install "THIRD-PARTY-NOTICES"
  end

  service do
    run opt_bin/"tinysse"
    keep_alive true
  end

  test do
    assert_equal "tinysse #{version}", shell_output("#{bin}/tinysse --version").strip
    (testpath/"script.lua").write "function publish(pub) return pub end"
    system bin/"tinysse", "check", "script.lua"
  end
end
`;
}
