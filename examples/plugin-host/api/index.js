/** What every plugin extends. The host and all plugins get this one class, from their common parent. */
export class Checker {
  constructor(checked = 0) {
    this.checked = checked;
  }

  check(version) {
    this.checked++;
    return this.judge(version);
  }
}
