export { Resolver } from './resolver';
export { isRelative, splitPackage } from './specifiers';
export type { Manifest, PackageHit, ResolveOptions } from './types';
