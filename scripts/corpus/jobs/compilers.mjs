import { failureOf, MARKDOWN, ROWS, SCRIPT } from './samples.mjs';

export const compilers = {
  acorn: {
    version: '8.14.0',
    async run(load) {
      const { parse } = await load.import('acorn');
      const options = { ecmaVersion: 2022, locations: true };
      return [parse(SCRIPT, options), await failureOf(() => parse('let a; let a;', options))];
    },
  },
  ajv: {
    version: '8.17.1',
    run(load) {
      const Ajv = load.require('ajv');
      const properties = { name: { type: 'string', minLength: 4 }, price: { type: 'integer', maximum: 10 } };
      const validate = new Ajv({ allErrors: true }).compile({ type: 'array', items: { type: 'object', properties } });
      return [validate(ROWS), validate.errors];
    },
  },
  '@babel/core': {
    version: '7.26.0',
    needs: { '@babel/plugin-transform-arrow-functions': '7.25.9' },
    run(load) {
      const plugins = [load.require('@babel/plugin-transform-arrow-functions')];
      return load.require('@babel/core').transformSync(SCRIPT, { plugins, configFile: false, babelrc: false }).code;
    },
  },
  eslint: {
    version: '9.17.0',
    run(load) {
      const rules = { 'no-unused-vars': 2, 'no-undef': 2, 'prefer-const': 2, eqeqeq: 1 };
      return new (load.require('eslint').Linter)().verifyAndFix(`${SCRIPT}\nlet spare = total == 1;`, { rules });
    },
  },
  graphql: {
    version: '16.10.0',
    async run(load) {
      const { buildSchema, graphql } = await load.import('graphql');
      const schema = buildSchema('type Row { name: String! price: Int } type Query { rows(kind: String): [Row] }');
      const rootValue = { rows: async ({ kind }) => ROWS.filter((row) => row.kind === kind) };
      const sources = ['{ rows(kind: "metal") { name price } }', '{ rows { nam } }'];
      return Promise.all(sources.map((source) => graphql({ schema, rootValue, source })));
    },
  },
  postcss: {
    version: '8.4.49',
    async run(load) {
      const { default: postcss } = await load.import('postcss');
      const plugin = { postcssPlugin: 'rem', Declaration: { margin: (node) => void node.assign({ value: '1rem' }) } };
      const { css, processor } = await postcss([plugin]).process('@media print { a { margin: 16px; /* c */ } }', {
        from: undefined,
      });
      return [css, processor.version];
    },
  },
  prettier: {
    version: '3.4.2',
    async run(load) {
      const { format } = await load.import('prettier');
      return [await format(SCRIPT, { parser: 'babel' }), await format(MARKDOWN, { parser: 'markdown' })];
    },
  },
  rollup: {
    version: '4.29.1',
    async run(load) {
      // Its parser is a native addon.
      const files = { main: "import { a } from 'lib'; console.log(a);", lib: 'export const a = [1], unused = 2;' };
      const plugins = [{ name: 'files', resolveId: (id) => id, load: (id) => files[id] }];
      const bundle = await (await load.import('rollup')).rollup({ input: 'main', plugins });
      return (await bundle.generate({ format: 'iife' })).output[0].code;
    },
  },
  terser: {
    version: '5.37.0',
    run: async (load) => (await (await load.import('terser')).minify(SCRIPT, { toplevel: true })).code,
  },
  typescript: {
    version: '5.7.2',
    async run(load) {
      const { default: ts } = await load.import('typescript');
      const compilerOptions = { target: 'es2015', module: 'commonjs' };
      return ts.transpileModule(`export enum Kind { A, B }\n${SCRIPT}`, { compilerOptions }).outputText;
    },
  },
};
