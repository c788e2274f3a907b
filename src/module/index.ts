export { isSameContent } from '../base/text';
export { CommonJsBody } from './commonjs/body';
export { removeHandlers } from './commonjs/extension-handlers';
export { moduleFacade } from './commonjs/node-module-facade';
export { findRequired, makeRequire, nodeHooks, type Requirer, requireRecord } from './commonjs/require';
export { CachedBody, JsonBody } from './commonjs/require-cache';
export { EsmBody, type ModuleLink, nameDefault } from './esm';
export { fetchGraph, openImport } from './fetch-graph';
export {
  compiling,
  type Divert,
  type Diverter,
  dummy,
  firstUseMarks,
  Guards,
  type Instrumented,
  OpenCalls,
  type Opener,
  RAN,
  RAN_AT_LOAD,
  undiverted,
} from './guard-runtime';
export { importModule, requireEsm, runGraph } from './import';
export { Leaf } from './leaf';
export { bindingOf, instantiateGraph, type Linkable, link, linkDiagnostics } from './link';
export { type Getter, valueOrUndefined } from './namespace';
export { notedImports, noteImport } from './noted-imports';
export { type Content, jsonText, Module, type ModuleFactory, type Origin } from './record';
export { StartUpTracker } from './start-up';
export { instrumentedByAgent, SystemBody } from './system';
export type { Body, DefiningLoader, FindOptions, Format, Host, ModuleRecord, PathEntry } from './types';
export { dropBodiesOf, ownerOf, scanOwners } from './value-owners';
