import { ROWS } from './samples.mjs';

function useLodash(_) {
  return [
    _.mapValues(_.groupBy(ROWS, 'kind'), (rows) => _.sumBy(rows, 'price')),
    _.merge(_.cloneDeep({ a: [{ b: 1 }] }), { a: [{ c: 2 }] }),
    _.template('<%= a %> & <%- b %>')({ a: 1, b: '<i>' }),
    _.curry((a, b, c) => a + b + c)(1)(2, 3),
    _.chain(ROWS).sortBy('price').map('name').value(),
    [_.trim('  a  '), _.toNumber(' 0b11 '), _.camelCase('Déjà vu'), _.VERSION],
  ];
}

export const data = {
  bluebird: {
    version: '3.7.2',
    async run(load) {
      const Bluebird = load.require('bluebird');
      const doubled = await Bluebird.map([1, 2, 3], (n) => Bluebird.delay(1, n * 2), { concurrency: 2 });
      return [doubled, await Bluebird.props({ a: Bluebird.reject(new RangeError('r')).catch(RangeError, String) })];
    },
  },
  'd3-scale': {
    version: '4.0.2',
    async run(load) {
      const { scaleLinear, scaleLog, scaleUtc } = await load.import('d3-scale');
      const days = scaleUtc([Date.UTC(2020, 0, 1), Date.UTC(2020, 0, 9)], [0, 1]).ticks(4);
      return [scaleLinear([0, 10], ['red', 'blue'])(3), scaleLog([1, 1000], [0, 1]).ticks(3), days];
    },
  },
  'date-fns': {
    version: '4.1.0',
    async run(load) {
      const { addBusinessDays, format, formatDistance, parseISO } = await load.import('date-fns');
      const { de } = await load.import('date-fns/locale/de');
      const day = parseISO('2024-02-27T10:00');
      return [format(addBusinessDays(day, 7), 'PPPP', { locale: de }), formatDistance(day, parseISO('2021-01-01'))];
    },
  },
  dayjs: {
    version: '1.11.13',
    run(load) {
      const dayjs = load.require('dayjs');
      dayjs.extend(load.require('dayjs/plugin/utc'));
      return [
        dayjs.utc('2024-01-31').add(1, 'month').format('dddd D MMMM YYYY'),
        dayjs('2024-03-01').diff('2023-01-01', 'week'),
      ];
    },
  },
  'decimal.js': {
    version: '10.4.3',
    async run(load) {
      const Decimal = (await load.import('decimal.js')).default.clone({ precision: 50 });
      return [new Decimal(2).sqrt(), Decimal.acos(-1), new Decimal('0.1').plus('0.2').pow(-7).toHex(12)];
    },
  },
  immer: {
    version: '10.1.1',
    async run(load) {
      const { enablePatches, produceWithPatches } = await load.import('immer');
      enablePatches();
      return produceWithPatches(structuredClone(ROWS), (rows) => {
        rows[0].price++;
        rows.pop();
      });
    },
  },
  immutable: {
    version: '5.0.3',
    run(load) {
      const { fromJS, Range } = load.require('immutable');
      const groups = fromJS(ROWS).groupBy((row) => row.get('kind'));
      return [
        groups.setIn(['wood', 0, 'price'], 9),
        Range(0, 200)
          .filter((n) => n % 17 === 0)
          .toSet(),
      ];
    },
  },
  lodash: {
    version: '4.17.21',
    run: (load) => [useLodash(load.require('lodash')), load.require('lodash/fp/map')('name')(ROWS)],
  },
  'lodash-es': {
    version: '4.17.21',
    run: async (load) => useLodash((await load.import('lodash-es')).default),
  },
  luxon: {
    version: '3.5.0',
    async run(load) {
      const { DateTime, Duration } = await load.import('luxon');
      const time = DateTime.fromISO('2024-03-30T12:00', { zone: 'Europe/Paris' }).plus({ days: 1 });
      return [time.toISO(), time.toUTC().toFormat('kkkk-WW HH:mm'), Duration.fromMillis(1e8).rescale().toISO()];
    },
  },
  mobx: {
    version: '6.13.5',
    run(load) {
      const { autorun, computed, observable, runInAction } = load.require('mobx');
      const rows = observable(ROWS);
      const total = computed(() => rows.reduce((sum, { price }) => sum + price, 0));
      const seen = [];
      const stop = autorun(() => seen.push(total.get()));
      runInAction(() => rows.push({ price: rows[0].price++ }));
      stop();
      return seen;
    },
  },
  moment: {
    version: '2.30.1',
    run(load) {
      // This locale is required by a computed name.
      const day = load.require('moment').utc('2024-02-29').locale('fr');
      return [day.format('LLLL'), day.from('2020-01-01T00:00Z')];
    },
  },
  ramda: {
    version: '0.30.1',
    async run(load) {
      const R = await load.import('ramda');
      return [
        R.pipe(R.groupBy(R.prop('kind')), R.map(R.pluck('name')))(ROWS),
        R.over(R.lensPath([0, 'price']), R.inc, ROWS),
      ];
    },
  },
  rxjs: {
    version: '7.8.1',
    async run(load) {
      const { bufferCount, concatMap, delay, lastValueFrom, of, range, scan } = await load.import('rxjs');
      const sums = range(1, 6).pipe(
        concatMap((n) => of(n).pipe(delay(1))),
        scan((a, b) => a + b),
        bufferCount(6),
      );
      return lastValueFrom(sums);
    },
  },
  three: {
    version: '0.171.0',
    async run(load) {
      const { Box3, Mesh, Raycaster, TorusKnotGeometry, Vector3 } = await load.import('three');
      const mesh = new Mesh(new TorusKnotGeometry(2, 0.8, 32, 8)).rotateY(0.3);
      mesh.updateMatrixWorld();
      const hits = new Raycaster(new Vector3(-9, 0.1, 0), new Vector3(1, 0, 0)).intersectObject(mesh);
      return [new Box3().setFromObject(mesh), hits.map(({ distance }) => distance)];
    },
  },
  uuid: {
    version: '11.0.3',
    async run(load) {
      const { v5, v7, version } = await load.import('uuid');
      return [v5('loadchain', v5.DNS), version(v7()), load.require('uuid').v3('loadchain', v5.URL)];
    },
  },
  zod: {
    version: '3.24.1',
    async run(load) {
      const { z } = await load.import('zod');
      const row = z.object({ name: z.string().min(4), kind: z.enum(['metal']), price: z.number().transform(String) });
      return [row.parse(ROWS[0]), (await z.array(row).safeParseAsync(ROWS)).error.issues];
    },
  },
};
