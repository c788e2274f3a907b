const RELATIVE = /^(?:\.\.?(?:[/\\]|$)|[/\\]|[a-z]:[/\\])/i;
const PACKAGE = /^(@[^/\\%]*\/[^/\\%]*|[^@./\\%][^/\\%]*)(\/.*)?$/s;

/** Whether a specifier is a path, relative or absolute, on any operating system. */
export function isRelative(specifier: string): boolean {
  return RELATIVE.test(specifier);
}

/** `@a/b/c` is the package `@a/b` and the subpath `./c`; the subpath of a package's entry is `.`. */
export function splitPackage(specifier: string): { name: string; subpath: string } | undefined {
  const match = PACKAGE.exec(specifier);
  return match ? { name: match[1], subpath: `.${match[2] ?? ''}` } : undefined;
}
