// What a reader has worked out from a function's text stays, such as the parts of a request that a handler needs.
import type { Code, Slot } from '../../live/slots';
import { functionNode, referencesIn } from '../../syntax/scopes';
import { cause } from '../apply/causes';
import { nameAndLine } from '../apply/labels';
import type { Step } from '../apply/step';
import type { Comparison } from '../compare/compare';
import { textOf } from '../compare/match';
import { chainOf } from '../compare/variable-uses';

function headOf({ version, definition }: Code): string {
  return version.analysis.code.slice(definition.start, functionNode(definition)?.body.start ?? definition.start);
}

/** The head, and for each parameter the properties that are taken from it, or that it is used whole. */
function parameterUsesOf(code: Code): string {
  const { version, definition } = code;
  const isPlain = (name: string): boolean =>
    functionNode(definition)!.params.some((each) => 'name' in each && each.name === name);
  const uses = referencesIn(version.analysis, definition).filter(
    ({ name, scope }) => scope.find(name) === definition.inner && isPlain(name),
  );
  return `${headOf(code)} ${[...new Set(uses.map((use) => `${use.name}.${chainOf(use).keys[0]}`))].sort()}`;
}

const PARTS = { head: headOf, parameters: parameterUsesOf, whole: textOf };

// It stands apart so that its closure holds no version alive.
const hasText = (slot: Slot, partOf: (code: Code) => string, text: string) => (): boolean => partOf(slot.code) === text;

export function checkReadTexts({ module, notes }: Step, { next, predecessors }: Comparison): void {
  for (const definition of module.guards.readTexts.size ? next.analysis.definitions : []) {
    const [slot, old] = [next.slots[definition.index], predecessors[definition.index]];
    const use = module.useOfText(slot);
    if (!old || use === undefined) continue;
    const partOf = PARTS[use];
    const reason = 'its text has been read, and what was made from that stays';
    if (partOf(old) !== partOf(slot.code))
      notes.stale(
        `text ${slot.id}`,
        ...nameAndLine(slot.code),
        reason,
        cause(slot, hasText(slot, partOf, partOf(old))),
      );
  }
}
