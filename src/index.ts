export { LoadchainError } from './base/errors';
export { directory, type FetchOptions, memory, type Source, type SourceLike } from './source';
export { astTransformer, type Transformer } from './transform/transformers';
