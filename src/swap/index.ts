export type { Advice, Call } from './advice';
export { type FunctionInfo, functionsOf } from './functions';
export { type Patch, patch } from './patch';
export { type RedefineOptions, redefine, retransform } from './redefine';
export type { Change, Report } from './report';
