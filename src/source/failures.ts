import { LoadchainError, messageOf } from '../base/errors';
import { printable } from '../base/text';

export function unreadable(what: string, cause: unknown): LoadchainError {
  return new LoadchainError('ERR_SOURCE', printable(`Cannot read ${what}: ${messageOf(cause)}`), { cause });
}

export function tooLarge(what: string, maxBytes: number): LoadchainError {
  return new LoadchainError('ERR_LIMIT', printable(`${what} is larger than the limit of ${maxBytes} bytes`));
}

export function withinLimit<T extends Uint8Array | string | undefined>(content: T, url: string, maxBytes?: number): T {
  if (content !== undefined && maxBytes !== undefined && Buffer.byteLength(content) > maxBytes) {
    throw tooLarge(url, maxBytes);
  }
  return content;
}

export function closed(label: string): LoadchainError {
  return new LoadchainError('ERR_LOADER_CLOSED', printable(`Cannot read ${label}: its loader is closed`));
}
