export { LoadchainError } from './base/errors';
