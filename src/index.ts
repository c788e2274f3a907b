export type { Diagnostic } from './base/diagnostic';
export { LoadchainError } from './base/errors';
export type { Awaitable } from './base/task';
export {
  type Explanation,
  type Format,
  formatChain,
  Loader,
  type LoaderOptions,
  type Module,
  type ModuleRequest,
  type Resource,
} from './loader';
export { archive, directory, type FetchOptions, memory, remote, type Source, type SourceLike } from './source';
export {
  type Advice,
  type Call,
  type Change,
  type FunctionInfo,
  functionsOf,
  type Patch,
  patch,
  type RedefineOptions,
  type Report,
  redefine,
  retransform,
} from './swap';
export { type Watcher, type WatchOptions, watch } from './swap/watch';
export { astTransformer, type Transformer } from './transform/transformers';
