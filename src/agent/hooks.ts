import type { LoadHook } from 'node:module';
import type { MessagePort } from 'node:worker_threads';
import type { Coverage } from './coverage';
import { defineLink } from './link';
import { Rewriter } from './rewrite';

// Where Node lacks `module.registerHooks`, these run on a thread of their own and rewrite ES modules.

export interface HookData {
  coverage: Coverage;
  port: MessagePort;
}

let thread: { rewriter: Rewriter; port: MessagePort };

export function initialize({ coverage, port }: HookData): void {
  // Hooks that are registered later pass through ours, and run here.
  defineLink();
  thread = { rewriter: new Rewriter(coverage), port };
}

export const load: LoadHook = async (url, context, nextLoad) => {
  const loaded = await nextLoad(url, context);
  const isModule = String(loaded.format).startsWith('module');
  const rewritten = isModule ? thread.rewriter.rewrite(url, loaded.source, loaded.format) : undefined;
  if (!rewritten) return loaded;
  thread.port.postMessage(rewritten.facts);
  return { ...loaded, format: 'module', source: rewritten.source };
};
