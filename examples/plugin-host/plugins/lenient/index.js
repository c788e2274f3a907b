import { Checker } from 'checker-api';
import semver from 'semver';
import manifest from 'semver/package.json' with { type: 'json' };

export default class Lenient extends Checker {
  judge(version) {
    return `${semver.coerce(version) ?? 'refused'} (semver ${manifest.version})`;
  }
}
