import { Loader, memory, patch } from 'loadchain';

/** An instrumented module of this text, not yet evaluated. `on` patches it. */
export function moduleOf(text, file = 'main.mjs') {
  const loader = new Loader({ parent: Loader.builtin, sources: [memory({ [file]: text })], instrument: true });
  const name = `./${file}`;
  return { loader, name, load: () => loader.require(name), on: (...args) => patch(loader, name, ...args) };
}

/** The same, evaluated, with its exports beside `on`. */
export function loaded(text, file) {
  const module = moduleOf(text, file);
  return { ...module, ...module.load() };
}
