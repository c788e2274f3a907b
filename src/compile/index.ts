export type { Diagnostic } from '../base/diagnostic';
export { type CompileResult, compile } from './files';
export type { ClassOptions, CompileOptions, SnippetOptions } from './options';
export { compileClass, compileExpression, compileScript } from './snippets';
