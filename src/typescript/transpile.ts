import type { JscTarget, Options, Output, ReactConfig } from '@swc/core';
import { Lines, syntaxError } from '../base/diagnostic';
import { invalidArgument, messageOf } from '../base/errors';
import { asLimit } from '../syntax/parse';
import { composeMaps, type SourceMap, traceMapping } from '../syntax/source-maps';
import { nameDecoratorVariables, nameStaticsHolders } from './decorator-variables';
import { followReplacedClasses } from './edits/legacy-decorators';
import { type EditedSource, editSource } from './edits/source-edits';
import type { ReadTypes } from './edits/type-names';
import { type Emitted, readEmitted } from './emitted-tokens';
import { allowNamedJsonImports } from './json-imports';
import { align } from './keep-lines';
import { applyFormat, declaredFormat, type LegacySyntax } from './module-format';
import { checkNesting } from './nesting-limit';
import { type Dialect, parseDialect, parserDiagnostic, parserDiagnostics, reportedDiagnostics } from './parse';
import { type Settings, settingsOf } from './settings';
import { swc, swcVersion } from './swc';
import {
  decorateStaticsLast,
  dropEmptyImports,
  nameDecoratedClasses,
  repairEnums,
  restoreConstructors,
  restoreNames,
  runInitializersFirst,
} from './swc-repairs';
import { TokenEditor } from './token-editor';

type ModuleFormat = 'module' | 'commonjs';

export interface TranspileInput {
  code: string;
  /** For messages. Its extension picks the syntax. */
  file: string;
  /** From the extension or package.json, if either says. */
  type?: ModuleFormat;
  compilerOptions: Record<string, unknown>;
  /** For what depends on other files: decorator metadata, const enums and re-exported types. */
  readTypes?: ReadTypes;
  /** The edition of JavaScript to emit. Without one, only what no Node runs is lowered. */
  target?: string;
}

export interface Transpiled {
  code: string;
  map: SourceMap;
  /** Absent for a script that could be either. */
  format?: ModuleFormat;
  /** It became CommonJS though nothing declares it so, and `import` should find its default export all the same. */
  keepsDefault: boolean;
  /** The URLs of the files whose declarations took the place of an import. */
  inlinedFrom?: string[];
}

export const transpilerVersion = (): string => `swc ${swcVersion()}`;

/** Turns TypeScript or JSX into JavaScript that has the same lines. */
export function transpile(input: TranspileInput): Transpiled {
  const extension = /\.([cm]?[jt]sx?)(?:[?#][^/\\]*)?$/i.exec(input.file)?.[1].toLowerCase() ?? 'ts';
  const dialect: Dialect = {
    typescript: extension.includes('ts'),
    jsx: extension.endsWith('x'),
    legacyDecorators: input.compilerOptions.experimentalDecorators === true,
  };
  const target = targetOf(input.target);
  checkNesting(input, dialect);
  swc();
  const settings = settingsOf(input.compilerOptions);
  let format: ModuleFormat | undefined;
  let legacy: LegacySyntax;
  let lowered: EditedSource | undefined;
  let emitted: Emitted;
  let map: SourceMap | undefined;
  try {
    legacy = legacySyntaxOf(input, dialect);
    format = declaredFormat(extension, input.type, settings, legacy);
    lowered = editSource(input, dialect, settings);
    const output = emit(lowered?.code ?? input.code, optionsOf(input, dialect, settings, format, target));
    map = JSON.parse(output.map!) as SourceMap;
    if (lowered) map = composeMaps([lowered.map, map]);
    emitted = readEmitted(output.code, map);
  } catch (error) {
    const found = parserDiagnostics(input, (code) => parseDialect(code, dialect));
    const diagnostics = found.length > 0 ? found : reportedDiagnostics(input, messageOf(error));
    if (diagnostics.length > 0) throw syntaxError(diagnostics);
    throw asLimit(map ? errorsInOutput(input, map, [error as Emitted['errors'][number]]) : error, input.file);
  }
  if (emitted.errors.length > 0) throw errorsInOutput(input, map, emitted.errors);
  restoreNames(emitted, input.code);
  const editor = new TokenEditor(emitted);
  restoreConstructors(emitted, editor);
  repairEnums(emitted, editor, input.code);
  if (dialect.typescript && !input.compilerOptions.verbatimModuleSyntax) dropEmptyImports(emitted, editor, input.code);
  if (emitted.code.includes('_apply_decs')) nameDecoratedClasses(emitted, editor, input.code);
  if (emitted.code.includes('_ts_decorate(')) decorateStaticsLast(emitted, editor);
  const isUndeclared = format === undefined;
  try {
    if (/_apply_decs|_computedKey|#__/.test(emitted.code)) nameDecoratorVariables(emitted, editor, input.code);
    if (emitted.code.includes('_identity')) nameStaticsHolders(emitted, editor);
    if (emitted.code.includes('_initProto')) runInitializersFirst(emitted, editor);
    if (emitted.code.includes(' = _ts_decorate(')) followReplacedClasses(editor);
    format = applyFormat(emitted, editor, { source: input.code, format, legacy, settings });
    if (format === 'module' && dialect.typescript) allowNamedJsonImports(emitted, editor);
    if (lowered?.helpers) editor.prepend(lowered.helpers);
  } catch (error) {
    throw asLimit(error, input.file);
  }
  if (emitted.errors.length > 0) throw errorsInOutput(input, map, emitted.errors);
  const keepsDefault = isUndeclared && format === 'commonjs';
  return { ...align(emitted, input), format, keepsDefault, inlinedFrom: lowered?.inlinedFrom };
}

/** swc's pass for standard decorators rewrites the computed keys of every class, so only files that need it get it. */
function emit(code: string, options: Options): Output {
  const { decoratorVersion, ...transform } = options.jsc!.transform!;
  if (decoratorVersion && !/\baccessor\s/.test(code)) {
    const parser = { ...options.jsc!.parser!, decorators: false };
    try {
      return swc().transformSync(code, { ...options, jsc: { ...options.jsc, parser, transform } });
    } catch {
      // It has a decorator, or an error that the next attempt reports.
    }
  }
  return swc().transformSync(code, options);
}

/** swc passes early errors through, such as a name declared twice. They belong to the place that they came from. */
function errorsInOutput(input: TranspileInput, map: SourceMap, errors: Emitted['errors']): unknown {
  if (!errors[0].loc) return errors[0];
  const { TraceMap, originalPositionFor } = traceMapping();
  const tracer = new TraceMap(map);
  const lines = new Lines(input.code);
  return syntaxError(
    errors.map(({ message, loc }) => {
      const { line, column } = originalPositionFor(tracer, loc);
      return parserDiagnostic(input, { message, pos: lines.offsetOf(line ?? 1, (column ?? 0) + 1) });
    }),
  );
}

/** Checks a target, and gives swc's name for it. */
export function targetOf(target: unknown = 'esnext'): JscTarget {
  const name = String(target).toLowerCase().replace(/^es6$/, 'es2015');
  if (/^es(?:5|201[5-9]|202[0-4]|next)$/.test(name)) return name as JscTarget;
  if (/^es202[56]$/.test(name)) return 'esnext';
  throw invalidArgument(`Unknown target ${JSON.stringify(target)}: use 'es5', 'es2015' to 'es2026', or 'esnext'.`);
}

function legacySyntaxOf({ code }: TranspileInput, { typescript, jsx }: Dialect): LegacySyntax {
  const mayHave =
    typescript && /\bexport(?:\s*=|\s+declare\s+(?:const|let|var)\b)|\bimport\s+[^\s=]+\s*=\s*require\b/.test(code);
  const body = mayHave ? swc().parseSync(code, { syntax: 'typescript', tsx: jsx, decorators: true }).body : [];
  const declarations = body.filter(({ type }) => /^(?:Import|Export|TsImportEquals)/.test(type));
  return {
    assignsExports: body.some(({ type }) => type === 'TsExportAssignment'),
    onlyRequires:
      declarations.length > 0 &&
      declarations.every((node) => node.type === 'TsImportEqualsDeclaration' && !node.isExport),
    ambientExports: body.flatMap((node) => {
      const declaration = node.type === 'ExportDeclaration' ? node.declaration : undefined;
      if (declaration?.type !== 'VariableDeclaration' || !declaration.declare) return [];
      return declaration.declarations.flatMap(({ id }) => (id.type === 'Identifier' ? id.value : []));
    }),
  };
}

function optionsOf(
  input: TranspileInput,
  dialect: Dialect,
  { definesFields }: Settings,
  format: ModuleFormat | undefined,
  target: JscTarget,
): Options {
  const { compilerOptions: settings } = input;
  const { typescript, jsx, legacyDecorators } = dialect;
  const usesImports = (typescript || jsx) && /\b(?:import|export)\b/.test(input.code);
  return {
    // swc takes the syntax from the extension, whatever its options say.
    filename: `module.${typescript ? 'ts' : 'js'}${jsx ? 'x' : ''}`,
    swcrc: false,
    configFile: false,
    inputSourceMap: false,
    sourceMaps: true,
    inlineSourcesContent: false,
    isModule: format === 'module' || (format === 'commonjs' && !usesImports ? 'commonjs' : 'unknown'),
    // Either way `import` and `export` stay. The two differ in the `require` that `import x = require(…)` calls.
    module: format === 'commonjs' ? undefined : { type: 'nodenext' },
    jsc: {
      target,
      parser: typescript
        ? { syntax: 'typescript', tsx: jsx, decorators: true }
        : {
            syntax: 'ecmascript',
            jsx,
            decorators: true,
            decoratorsBeforeExport: true,
            autoAccessors: true,
            explicitResourceManagement: true,
          },
      experimental: { keepImportAttributes: true },
      transform: {
        ...(legacyDecorators ? { legacyDecorator: true } : { decoratorVersion: '2023-11' }),
        useDefineForClassFields: !typescript || definesFields,
        verbatimModuleSyntax: settings.verbatimModuleSyntax === true,
        react: jsx ? reactOf(input) : undefined,
      },
    },
  } as Options;
}

/** JSX has to run, so `preserve` and no setting at all take the runtime that the file is written for. */
function reactOf({ code, compilerOptions }: TranspileInput): ReactConfig {
  const { jsx, jsxFactory, jsxFragmentFactory, jsxImportSource, reactNamespace } = compilerOptions as Record<
    string,
    string | undefined
  >;
  const isAutomatic = /^react-jsx/i.test(String(jsx)) || jsxImportSource !== undefined;
  const looksClassic =
    (jsxFactory ?? reactNamespace) !== undefined ||
    /\b(?:import\s+(?:\*\s*as\s+)?|(?:const|let|var)\s+)React\b/.test(code);
  const isClassic =
    /@jsx\s/.test(code) || (!/@jsxImportSource\s/.test(code) && !isAutomatic && (jsx === 'react' || looksClassic));
  const pragma = jsxFactory ?? (reactNamespace && `${reactNamespace}.createElement`);
  const pragmaFrag = jsxFragmentFactory ?? (reactNamespace && `${reactNamespace}.Fragment`);
  return isClassic
    ? { runtime: 'classic', pragma, pragmaFrag, throwIfNamespace: false }
    : { runtime: 'automatic', importSource: jsxImportSource, throwIfNamespace: false };
}
