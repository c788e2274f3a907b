export { LoadchainError } from './base/errors';
export { archive, directory, type FetchOptions, memory, remote, type Source, type SourceLike } from './source';
export { astTransformer, type Transformer } from './transform/transformers';
