import { failureOf, MARKDOWN, ROWS, YAML } from './samples.mjs';

export const text = {
  chalk: {
    version: '5.3.0',
    async run(load) {
      const chalk = new (await load.import('chalk')).Chalk({ level: 3 });
      return chalk.bold.hex('#ff8800')(`a ${chalk.underline.bgBlue('b\nc')} d`);
    },
  },
  cheerio: {
    version: '1.0.0',
    async run(load) {
      const $ = (await load.import('cheerio')).load('<ul><li class=a>one<li>two &amp; <b>three</ul>');
      $('li:not(.a)').addClass('b').append('<i>four</i>');
      return [$.html(), $('li').last().text()];
    },
  },
  commander: {
    version: '12.1.0',
    async run(load) {
      const program = new (await load.import('commander')).Command('tool').exitOverride();
      program.option('-n, --count <n>', 'how many', Number, 1).option('--no-color').argument('<files...>');
      program.parse(['-n', '3', '--no-color', 'a', 'b'], { from: 'user' });
      const source = program.setOptionValue('color', true).getOptionValueSource('color');
      return [program.opts(), source, program.args, program.helpInformation()];
    },
  },
  'js-yaml': {
    version: '4.1.0',
    async run(load) {
      const yaml = await load.import('js-yaml');
      return [yaml.dump(yaml.load(YAML)), await failureOf(() => yaml.load('a: [1'))];
    },
  },
  json5: {
    version: '2.2.3',
    run(load) {
      const json5 = load.require('json5');
      const value = json5.parse("{ a: 0x10, /* c */ 'b': [.5, +1,], __proto__: { c: 1 } }");
      return [json5.stringify(value, null, 1), Object.keys(value)];
    },
  },
  'markdown-it': {
    version: '14.1.0',
    run: async (load) => (await load.import('markdown-it')).default({ typographer: true }).render(MARKDOWN),
  },
  marked: {
    version: '15.0.4',
    run: async (load) => (await load.import('marked')).marked.parse(`${MARKDOWN}\n    code\n\n> a\n===\n`),
  },
  minimist: {
    version: '1.2.8',
    run(load) {
      const parse = load.require('minimist');
      return [parse(['-abc', '5', '--d.e=f', '--no-g', '--', '-h']), Object.keys(parse(['--a.constructor', '1']).a)];
    },
  },
  picomatch: {
    version: '4.0.2',
    run(load) {
      const picomatch = load.require('picomatch');
      return [
        ['a/b.js', 'a/.c.ts', 'd/e.md'].filter((path) => picomatch('**/*.{js,ts}')(path)),
        String(picomatch.makeRe('!(a)/[0-9]?')),
      ];
    },
  },
  qs: {
    version: '6.13.1',
    run(load) {
      const qs = load.require('qs');
      return [qs.parse('a[b][]=1&a[b][]=2&c.d=%C3%A9&toString=1', { allowDots: true }), qs.stringify({ rows: ROWS })];
    },
  },
  semver: {
    version: '7.6.3',
    run(load) {
      const semver = load.require('semver');
      return [
        semver.maxSatisfying(['1.2.3', '1.9.0', '2.0.0-rc.1'], '^1.2 || >=3'),
        [
          semver.validRange('~1.2  ||   2.x - 3'),
          semver.inc('1.2.3', 'prerelease', 'beta'),
          semver.subset('^1.4', '1.x'),
        ],
        [semver.coerce('v3.4 beta').version, { ...new semver.Range('>=1.2.3   <2') }],
      ];
    },
  },
  yaml: {
    version: '2.6.1',
    async run(load) {
      const { parse, parseDocument } = await load.import('yaml');
      const document = parseDocument(YAML);
      document.setIn(['base', 'rows'], ROWS);
      return [String(document), document.toJS(), parse('[no, nO]', { version: '1.1' })];
    },
  },
  yargs: {
    version: '17.7.2',
    async run(load) {
      const parser = (await load.import('yargs'))
        .default(['add', 'bolt', '--unit-price=3'])
        .scriptName('tool')
        .locale('de');
      parser.command('add <name>', 'add a row').option('unit-price', { type: 'number' }).wrap(60);
      return [await parser.getHelp(), await parser.parse()];
    },
  },
};
