export type { Domain } from './domain';
export {
  baseUrlOf,
  domainOf,
  formatChain,
  Loader,
  type LoaderOptions,
  type Module,
  type ModuleRequest,
  NATURE,
  type Resource,
} from './loader';
export { isOwnName } from './names';
export { placeAround } from './places';
export { packageOf } from './registry';
export { resolveOptions } from './request';
export { delegationOrder, locate } from './resources';
export type { Explanation, Format } from './types';
