import type { Opener } from '../module';
import type { Shape } from './shape';
import type { Code } from './slots';
import type { Workplace } from './units';
export function classSite(_w: Workplace, _c: Code, _s: Shape): (opener: Opener) => void {
  return () => {};
}
