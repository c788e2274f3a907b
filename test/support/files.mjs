import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const projectRoot = join(import.meta.dirname, '..', '..');

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'loadchain-test-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** Writes files under a folder. A value is text, bytes, `{ symlink }`, or any other object as JSON. */
export function write(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    const target = join(folder, path);
    mkdirSync(dirname(target), { recursive: true });
    if (content.symlink) symlinkSync(content.symlink, target);
    else
      writeFileSync(
        target,
        typeof content === 'string' || ArrayBuffer.isView(content) ? content : JSON.stringify(content),
      );
  }
  return folder;
}

/** A new folder with these files, removed when the process ends. */
export function folderOf(files = {}) {
  return write(mkdtempSync(join(scratch, 'case-')), files);
}

/** The same, for programs that import loadchain as an installed package. */
export function projectOf(files = {}) {
  return folderOf({ ...files, 'node_modules/loadchain': { symlink: projectRoot } });
}

/** A transformer that saves files just after the loader has read a text with `marker` in it. */
export function savingOnSight(marker, root, files) {
  return { name: 'save', transform: ({ code }) => void (code.includes(marker) && write(root, files)) };
}
