import { STEM } from '../base/name-stem';

/** Every name that generated code declares. They share a prefix that the module's own text does not contain. */
export function hiddenNames(prefix: string) {
  return {
    prefix,
    /** The module's link to its loader: see `ModuleLink`. */
    link: `${prefix}m`,
    defaultExport: `${prefix}d`,
    call: `${prefix}f`,
    getter: (index: number): string => `${prefix}i${index}`,
    /** One byte for each definition, set while its guard has to ask `enter`. */
    flags: `${prefix}h`,
    enter: `${prefix}e`,
    registerClass: `${prefix}k`,
    opener: (scopeId: number): string => `${prefix}o${scopeId}`,
    source: `${prefix}s`,
    parameter: (index: number): string => `${prefix}p${index}`,
    rest: `${prefix}r`,
    diverted: `${prefix}g`,
    openCalls: `${prefix}w`,
    /** In a function with a first use: what ends its mark, and its value. */
    markEnd: `${prefix}y`,
    markValue: `${prefix}v`,
    /** An array of what a recompiled function needs and its scope cannot give it. */
    tools: `${prefix}t`,
    superBridge: `${prefix}b`,
    newTarget: (slotId: number): string => `${prefix}n${slotId}`,
  };
}

export type HiddenNames = ReturnType<typeof hiddenNames>;

/** Whether a text has a name that generated code declares, under any module's prefix. */
export function hasHiddenName(text: string): boolean {
  return text.includes(STEM);
}

export function unusedPrefix(code: string): string {
  let prefix = STEM;
  for (let attempt = 0; code.includes(prefix); attempt++) prefix = `${STEM}${attempt}_`;
  return prefix;
}
