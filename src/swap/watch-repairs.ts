import { type Dirent, readdirSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { type FileWatch, stampOf } from './watch-files';

const CODE_FILE = /\.(?:[cm]?[jt]sx?|json)$/;
const SETTINGS_FILE = /^(?:package|tsconfig)\.json$/;
const EXTENSIONS = ['.js', '.jsx', '.mjs', '.cjs', '.ts', '.tsx', '.mts', '.cts'];
/** They are listed several times a second, and one of them may be a home folder. */
const MAX_FOLDERS = 200;

/**
 * A load that failed may be mended in a file that it never opened: one that was missing, or a package.json, which an
 * install changes. This follows the latter, and returns a function to call regularly, which follows each new file.
 */
export function followRepairs(watch: Pick<FileWatch, 'follow'>, folders: string[]): () => void {
  const known = new Set(codeFilesUnder(folders));
  for (const file of known) if (SETTINGS_FILE.test(basename(file))) watch.follow(file);
  return () => {
    for (const file of codeFilesUnder(folders)) if (!known.has(file)) watch.follow(file, '');
  };
}

/** The nearest folders first. */
function codeFilesUnder(roots: string[]): string[] {
  const folders = new Set(roots.filter((folder) => !folder.includes('node_modules')));
  const files: string[] = [];
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      const { name } = entry;
      if (name.startsWith('.') || name === 'node_modules') continue;
      if (!entry.isDirectory()) {
        if (CODE_FILE.test(name)) files.push(join(folder, name));
      } else if (folders.size < MAX_FOLDERS) folders.add(join(folder, name));
    }
  }
  return files;
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

/** The file that an unchanged import may now lead to, in place of one that is gone: `a.ts` or `a/index.js` for `a.js`. */
export function successorOf(file: string): string | undefined {
  const stem = file.slice(0, file.length - extname(file).length);
  const stems = [stem, basename(stem) === 'index' ? dirname(stem) : join(stem, 'index')];
  return stems.flatMap((each) => EXTENSIONS.map((extension) => each + extension)).find(stampOf);
}
