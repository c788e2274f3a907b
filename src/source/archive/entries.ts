/** One member of an archive, whatever the format. A file's content follows it, in pieces. */
export type Entry =
  | { type: 'file'; path: string; executable: boolean }
  | { type: 'folder' | 'other'; path: string }
  | { type: 'symlink' | 'hardlink'; path: string; target: string };

/** Takes what a format's reader finds. It stops the reader by throwing. */
export interface Visitor {
  /** At least this many entries will follow. */
  expect?(entries: number): void;
  entry(entry: Entry): void;
  data(piece: Buffer): void;
}

/** The parts of a path in an archive. Windows tools separate them with backslashes. */
export function partsOf(path: string): string[] {
  return path.split(/[/\\]/).filter((part) => part !== '' && part !== '.');
}

export function isAbsolute(path: string): boolean {
  return /^(?:[/\\]|[a-z]:)/i.test(path);
}
