export type { Advice, Call } from './advice';
export { type FunctionInfo, functionsOf } from './functions';
export { type Patch, patch } from './patch';
