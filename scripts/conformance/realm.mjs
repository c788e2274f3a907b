// Tests damage built-ins on purpose. This undoes the damage, so that one process can run thousands of them.
// It runs while they are damaged, hence the counted loops and the functions taken beforehand.
const { defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf, isExtensible, ownKeys } = Reflect;
const { is } = Object;

const generator = getPrototypeOf(function* () {});
const asyncGenerator = getPrototypeOf(async function* () {});
const constructors = [
  Object,
  Function,
  Array,
  String,
  Number,
  Boolean,
  Symbol,
  BigInt,
  Promise,
  RegExp,
  Error,
  Map,
  Set,
  Date,
];
const watched = [
  globalThis,
  Math,
  JSON,
  Reflect,
  ...constructors,
  ...constructors.map(({ prototype }) => prototype),
  ...[generator, asyncGenerator].flatMap((kind) => [kind, kind.prototype, getPrototypeOf(kind.prototype)]),
  getPrototypeOf([].values()),
];

/** Gives a function that puts everything back as it is now, and says whether it could. */
export function snapshot() {
  const saved = watched.map((object) => {
    const descriptors = Object.create(null);
    for (const key of ownKeys(object)) descriptors[key] = { __proto__: null, ...getOwnPropertyDescriptor(object, key) };
    return { object, descriptors, keys: ownKeys(descriptors), parent: getPrototypeOf(object) };
  });
  return () => {
    let isRestored = true;
    for (let i = 0; i < saved.length; i++) isRestored = restore(saved[i]) && isRestored;
    return isRestored;
  };
}

function restore({ object, descriptors, keys, parent }) {
  let isRestored = isExtensible(object) && getPrototypeOf(object) === parent;
  const present = ownKeys(object);
  for (let i = 0; i < present.length; i++) {
    const key = present[i];
    // Node keeps some state of its own under symbols of the global object.
    if (key in descriptors || (object === globalThis && typeof key === 'symbol')) continue;
    isRestored = deleteProperty(object, key) && isRestored;
  }
  for (let i = 0; i < keys.length; i++) {
    const before = descriptors[keys[i]];
    const now = getOwnPropertyDescriptor(object, keys[i]);
    const isSame =
      now !== undefined &&
      is(now.value, before.value) &&
      now.get === before.get &&
      now.writable === before.writable &&
      now.enumerable === before.enumerable &&
      now.configurable === before.configurable;
    if (!isSame) isRestored = defineProperty(object, keys[i], before) && isRestored;
  }
  return isRestored;
}
