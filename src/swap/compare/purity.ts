import type * as t from '@babel/types';
import { staticKey } from '../../transform/syntax';
import { memberPath } from '../naming';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

const CONSTRUCTORS = words(
  'Map Set WeakMap WeakSet RegExp Array Object URL URLSearchParams Error TypeError RangeError',
);
const FUNCTIONS =
  /^(?:Math\.(?!random$)\w+|Number(?:\.\w+)?|String(?:\.\w+)?|Boolean|BigInt|Symbol(?:\.for)?|parse(?:Int|Float)|(?:en|de)codeURI(?:Component)?|JSON\.\w+|Array\.(?:from|of|isArray)|Object\.(?:keys|values|entries|fromEntries|create))$/;
/** Methods of strings, numbers and arrays that change nothing. */
const METHODS =
  words(`at charAt charCodeAt concat endsWith every filter find findIndex flat flatMap includes indexOf join map
  padEnd padStart reduce repeat replace replaceAll slice some split startsWith substring toFixed toLowerCase toReversed
  toSorted toString toUpperCase trim trimEnd trimStart`);
const PLAIN =
  /^(?:Identifier|ThisExpression|MetaProperty|PrivateName|\w+Literal|ArrowFunctionExpression|FunctionExpression|ObjectMethod)$/;

/** An initialiser that can run again and do nothing but give a value. */
export interface Purity {
  /** The functions that it calls on the spot. They are part of it. */
  inline: Set<t.Node>;
}

/** `isGlobal` tells whether a name has its standard meaning. */
export function purityOf(root: t.Node | null | undefined, isGlobal: (name: string) => boolean): Purity | undefined {
  const inline = new Set<t.Node>();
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
      case 'NewExpression':
        return (
          node.callee.type === 'Identifier' &&
          CONSTRUCTORS.has(node.callee.name) &&
          isGlobal(node.callee.name) &&
          all(node.arguments)
        );
      case 'CallExpression':
        return isPureCall(node);
      default:
        return PLAIN.test(node.type) || node.type === 'FunctionDeclaration';
    }
  }

  function isPureMember(member: t.ClassBody['body'][number]): boolean {
    return member.type !== 'StaticBlock' && (!('value' in member && member.static) || isPure(member.value as t.Node));
  }

  function isPureCall({ callee, arguments: args }: t.CallExpression): boolean {
    const path = memberPath(callee);
    const name = path && isGlobal(path[0]) ? path.join('.') : '';
    if (name === 'require') return args[0]?.type === 'StringLiteral';
    if (name === 'Object.freeze') return /^(Object|Array)Expression$/.test(args[0]?.type) && all(args);
    if (isEnum(callee, args)) return Boolean(inline.add(callee));
    const isMethod =
      callee.type === 'MemberExpression' && METHODS.has(staticKey(callee.property, callee.computed) ?? '');
    if (!FUNCTIONS.test(name) && !(isMethod && isPure(callee.object))) return false;
    const takesCallback = /^(?:every|filter|find|findIndex|flatMap|map|reduce|some|toSorted)$/.test(
      path?.at(-1) ?? (isMethod ? staticKey(callee.property, false)! : ''),
    );
    return args.every((argument, index) => {
      if (argument.type !== 'ArrowFunctionExpression')
        return !(takesCallback && index === 0) && argument.type !== 'FunctionExpression' && isPure(argument);
      inline.add(argument);
      return !argument.async && isPure(argument.body);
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

  return isPure(root) ? { inline } : undefined;
}
