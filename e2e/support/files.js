import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** A directory holding `files` (relative path to content), removed when `scope` ends. */
export async function makeDirectory(scope, files = {}) {
  const directory = await mkdtemp(join(tmpdir(), "focalis-e2e-"));
  scope.after(() => rm(directory, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    const path = join(directory, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content);
  }
  return directory;
}
