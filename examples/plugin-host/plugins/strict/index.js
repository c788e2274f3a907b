import { Checker } from 'checker-api';
import semver from 'semver';
import manifest from 'semver/package.json' with { type: 'json' };

export default class Strict extends Checker {
  judge(version) {
    return `${semver.valid(version) ?? 'refused'} (semver ${manifest.version})`;
  }
}
