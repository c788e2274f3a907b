// Tells which initialisers can run again without a side effect.
import type * as t from '@babel/types';
import { memberPath } from '../../live/function-names';
import { staticKey, unwrapped } from '../../syntax/parse';
import type { Reference } from '../../syntax/scopes';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

const CONSTRUCTORS = words(
  'Map Set WeakMap WeakSet RegExp Array Object URL URLSearchParams Error TypeError RangeError SyntaxError TextEncoder TextDecoder ArrayBuffer DataView Int8Array Uint8Array Uint8ClampedArray Int16Array Uint16Array Int32Array Uint32Array Float32Array Float64Array BigInt64Array BigUint64Array',
);
const FUNCTIONS =
  /^(?:Math\.(?!random$)\w+|Number(?:\.\w+)?|String(?:\.\w+)?|Boolean|BigInt|Symbol(?:\.for)?|parse(?:Int|Float)|(?:en|de)codeURI(?:Component)?|JSON\.\w+|Array\.(?:from|of|isArray)|Object\.(?:keys|values|entries|fromEntries|create|is|hasOwn|groupBy|getPrototypeOf)|Buffer\.(?:from|alloc|concat|byteLength)|Date\.(?:UTC|parse)|RegExp|Array|isNaN|isFinite|structuredClone|btoa|atob)$/;
/** Methods of strings, numbers and arrays that change nothing. */
const METHODS =
  words(`at charAt charCodeAt concat endsWith every filter find findIndex flat flatMap getTime includes indexOf join map
  padEnd padStart reduce repeat replace replaceAll slice some split startsWith substring toFixed toISOString toLowerCase
  toReversed toSorted toString toUpperCase trim trimEnd trimStart`);
/** These are as harmless, but so common that they count only on a top-level variable, whose value can be asked. */
const CHECKED = words(`get has keys values entries test match basename dirname extname normalize relative resolve
  fileURLToPath pathToFileURL`);
const TAKES_CALLBACK = /^(?:every|filter|find|findIndex|flatMap|map|reduce|some|toSorted|sort)$/;
const PLAIN =
  /^(?:Identifier|ThisExpression|MetaProperty|PrivateName|\w+Literal|ArrowFunctionExpression|FunctionExpression|ObjectMethod)$/;

/** An initialiser that can run again and do nothing but give a value. */
export interface Purity {
  /** The functions that it calls on the spot. They are part of it. */
  inline: Set<t.Node>;
  /** The methods of top-level variables that it calls. It is pure only if they turn out to be the built-in ones. */
  callees: string[][];
}

/** What compilers wrap around the `require` that an import becomes. */
const INTEROP = /^(?:_interop_?[rR]equire_?(?:[dD]efault|[wW]ildcard)|__import(?:Default|Star))$/;

/** Whether an expression gives an object that nothing else holds. */
export function isFresh(node: t.Node | undefined): boolean {
  if (node?.type !== 'CallExpression') return /^(?:Object|Array|New)Expression$|^RegExp/.test(node?.type ?? '');
  const { property, computed } = node.callee as t.MemberExpression;
  const method = property ? staticKey(property, computed) : memberPath(node.callee)?.[0];
  if (method === 'freeze') return isFresh(node.arguments[0]);
  return /^(?:map|filter|slice|concat|split|keys|values|entries|from|fromEntries|create|Array)$/.test(method ?? '');
}

/** `isGlobal` tells whether a name has its standard meaning. */
export function purityOf(root: t.Node | null | undefined, isGlobal: (name: string) => boolean): Purity | undefined {
  const inline = new Set<t.Node>();
  const callees: string[][] = [];
  const all = (nodes: (t.Node | null)[]): boolean => nodes.every(isPure);

  function isPure(node: t.Node | null | undefined): boolean {
    if (!node) return true;
    switch (node.type) {
      case 'TemplateLiteral':
      case 'SequenceExpression':
        return all(node.expressions);
      case 'ArrayExpression':
        return all(node.elements);
      case 'ObjectExpression':
        return all(node.properties);
      case 'ObjectProperty':
        return all([node.key, node.value]);
      case 'UnaryExpression':
        return node.operator !== 'delete' && isPure(node.argument);
      case 'SpreadElement':
        return isPure(node.argument);
      case 'BinaryExpression':
      case 'LogicalExpression':
        return all([node.left, node.right]);
      case 'ConditionalExpression':
        return all([node.test, node.consequent, node.alternate]);
      case 'MemberExpression':
      case 'OptionalMemberExpression':
        return all([node.object, node.property]);
      case 'ClassExpression':
      case 'ClassDeclaration':
        return isPure(node.superClass) && node.body.body.every(isPureMember);
      case 'NewExpression': {
        const name = globalName(node.callee);
        const isKnown =
          CONSTRUCTORS.has(name) || name.startsWith('Intl.') || (name === 'Date' && node.arguments.length > 0);
        return isKnown && all(node.arguments);
      }
      case 'TaggedTemplateExpression':
        return globalName(node.tag) === 'String.raw' && isPure(node.quasi);
      case 'CallExpression':
      case 'OptionalCallExpression':
        return isPureCall(node as t.CallExpression);
      // These stand in a callback.
      case 'BlockStatement':
        return all(node.body);
      case 'ReturnStatement':
        return isPure(node.argument);
      case 'IfStatement':
        return all([node.test, node.consequent, node.alternate ?? null]);
      case 'VariableDeclaration':
        return node.declarations.every(({ id, init }) => id.type === 'Identifier' && isPure(init));
      default:
        return PLAIN.test(node.type) || node.type === 'FunctionDeclaration';
    }
  }

  function isPureMember(member: t.ClassBody['body'][number]): boolean {
    return member.type !== 'StaticBlock' && (!('value' in member && member.static) || isPure(member.value as t.Node));
  }

  function globalName(node: t.Node): string {
    const path = memberPath(node);
    return path && isGlobal(path[0]) ? path.join('.') : '';
  }

  function isPureCall({ callee: written, arguments: args }: t.CallExpression): boolean {
    const callee = unwrapped(written);
    const path = memberPath(callee);
    const name = globalName(callee);
    if (name === 'require') return args[0]?.type === 'StringLiteral';
    if (INTEROP.test(`${path}`)) return all(args);
    // They change their first argument, so that must be new.
    if (/^Object\.(?:freeze|seal|assign)$/.test(name)) return isFresh(args[0]) && all(args);
    if (isEnum(callee, args)) return Boolean(inline.add(callee));
    const { object, property, computed } = callee as t.MemberExpression;
    const method = (property ? staticKey(property, computed) : path?.[0]) ?? '';
    const isChecked = path !== undefined && !isGlobal(path[0]);
    if (isChecked) callees.push(path);
    if (CHECKED.has(method) && !FUNCTIONS.test(name))
      return (
        (isChecked || object?.type.endsWith('Literal')) &&
        args.every((each) => !/Function/.test(each.type) && isPure(each))
      );
    const isMethod = METHODS.has(method) || (/^(?:sort|reverse|fill)$/.test(method) && isFresh(object));
    if (!FUNCTIONS.test(name) && !(isMethod && (object ? isPure(object) : isChecked))) return false;
    return args.every((argument, index) => {
      if (argument.type === 'ArrowFunctionExpression' || argument.type === 'FunctionExpression') {
        inline.add(argument);
        return !argument.async && isPure(argument.body);
      }
      const isCalled = (TAKES_CALLBACK.test(method) && index === 0) || (name === 'Array.from' && index === 1);
      return isCalled ? FUNCTIONS.test(globalName(argument)) : isPure(argument);
    });
  }

  /** As TypeScript writes an enum: `function (E) { E[E.A = 0] = 'A'; return E; }(E || {})`. */
  function isEnum(callee: t.Node, [argument]: t.Node[]): boolean {
    if (callee.type !== 'FunctionExpression' || callee.params.length !== 1) return false;
    if ((argument?.type === 'LogicalExpression' ? argument.right : argument)?.type !== 'ObjectExpression') return false;
    const { name } = callee.params[0] as t.Identifier;
    const fills = (node: t.Node): boolean => {
      if (node.type !== 'AssignmentExpression') return isPure(node);
      return (
        node.left.type === 'MemberExpression' &&
        memberPath(node.left.object)?.join() === name &&
        fills(node.left.property) &&
        isPure(node.right)
      );
    };
    return callee.body.body.every((statement) =>
      statement.type === 'ReturnStatement'
        ? isPure(statement.argument)
        : statement.type === 'ExpressionStatement' && fills(statement.expression),
    );
  }

  return isPure(root) ? { inline, callees } : undefined;
}

const MUTATORS = /^(?:push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|add|delete|clear)$/;

export function mutates({ isWrite, node, parent, grandparent: user }: Reference): boolean {
  if (parent.type === 'CallExpression')
    return (
      parent.arguments[0] === node && /^Object\.(?:assign|define)/.test(memberPath(parent.callee)?.join('.') ?? '')
    );
  if (parent.type !== 'MemberExpression' || parent.object !== node) return isWrite;
  if (user?.type === 'CallExpression')
    return user.callee === parent && MUTATORS.test(staticKey(parent.property, parent.computed) ?? '');
  return isAssigned(parent, user) && !(user?.type === 'AssignmentExpression' && /Function|Class/.test(user.right.type));
}

export function isAssigned(member: t.Node, user: t.Node | undefined): boolean {
  if (user?.type === 'AssignmentExpression') return user.left === member;
  return user?.type === 'UpdateExpression' || (user?.type === 'UnaryExpression' && user.operator === 'delete');
}

/** Whether an initialiser only keeps the objects that it names, and reads nothing out of them. */
export function onlyKeeps(node: t.Node | null | undefined): boolean {
  if (node?.type === 'ArrayExpression') return node.elements.every(onlyKeeps);
  if (node?.type === 'ObjectExpression') return node.properties.every(onlyKeeps);
  if (node?.type === 'ObjectProperty') return onlyKeeps(node.value);
  if (node?.type === 'NewExpression')
    return node.arguments.every((argument) => argument.type === 'ArrayExpression' && onlyKeeps(argument));
  if (node?.type === 'CallExpression')
    return (
      [/^(?:require|Object,freeze)$/, INTEROP].some((name) => name.test(`${memberPath(node.callee)}`)) &&
      node.arguments.every(onlyKeeps)
    );
  // What is taken from a named object is followed key by key, but not what is taken from a new one.
  if (node?.type === 'MemberExpression')
    return !/^(?:Array|Object|New)Expression$/.test(node.object.type) && onlyKeeps(node.object);
  return (
    !node || /^(?:Identifier|ThisExpression|(?!Template)\w+Literal|\w*FunctionExpression|ObjectMethod)$/.test(node.type)
  );
}
