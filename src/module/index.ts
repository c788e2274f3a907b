export { JsonBody } from './cached';
export { CommonJsBody } from './commonjs';
export { EsmBody, type ModuleLink, nameDefault } from './esm';
export { fetchGraph, openImport } from './fetch';
export {
  compiling,
  type Divert,
  type Diverter,
  dummy,
  Guards,
  type Instrumented,
  LoadTracker,
  type Opener,
  RAN,
  RAN_AT_LOAD,
  undiverted,
} from './guards';
export { importModule, runGraph } from './import';
export { Leaf } from './leaf';
export { bindingOf, instantiateGraph, type Linkable, link, linkDiagnostics } from './link';
export { type Getter, valueOrUndefined } from './namespace';
export { moduleFacade } from './node-module';
export { ownerOf, scanOwners } from './owners';
export { type Content, isSameContent, jsonText, Module, type Origin, type Workshop } from './record';
export { findRequired, requireRecord } from './require';
export { instrumentedByAgent, SystemBody } from './system';
export type { Asking, Body, Format, Host, ModuleRecord, Place } from './types';
