import { diagnosticsOf, formatDiagnostic } from './diagnostic';
import { messageOf } from './errors';
import { printable } from './text';

const COLOURS = { red: 31, green: 32, yellow: 33, grey: 90 };

export function hasColours(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

export function paint(colour: keyof typeof COLOURS, text: string, stream: NodeJS.WriteStream = process.stderr): string {
  return hasColours(stream) ? `\x1b[${COLOURS[colour]}m${text}\x1b[39m` : text;
}

/** An error for people: its message and code frames, and no stack. */
export function describeError(error: unknown): string {
  const message = messageOf(error);
  const unsaid = diagnosticsOf(error)?.filter(({ frame }) => !message.includes(frame)) ?? [];
  return [message, ...unsaid.map(formatDiagnostic)].join('\n').replace(/[^\n\t]+/g, printable);
}
