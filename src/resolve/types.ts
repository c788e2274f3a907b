export interface ResolveOptions {
  mode: 'import' | 'require';
  /** Every condition that holds, without `default`. */
  conditions: readonly string[];
  /** Where Node finds nothing, try what TypeScript would: extensions, folders, and `.ts` for `.js`. */
  loose: boolean;
}

/** A package.json. */
export interface Manifest {
  /** Ends in `/`. */
  folder: string;
  name?: string;
  version?: string;
  type?: 'module' | 'commonjs';
  json: Record<string, unknown>;
}

export interface PackageLocation {
  /** After symbolic links. Ends in `/`. */
  folder: string;
  manifest?: Manifest;
}

export interface PackageHit extends PackageLocation {
  url: string;
}

/** What is being resolved, for whom and how. */
export interface Request extends ResolveOptions {
  specifier: string;
  base: string;
}
