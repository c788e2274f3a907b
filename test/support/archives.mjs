// Writes zip and tar byte by byte, so that tests can have each tool's habits and each kind of damage.
import { join } from 'node:path';
import { crc32, deflateRawSync, gzipSync } from 'node:zlib';
import { folderOf } from './files.mjs';

/** The package `p`, whose export is `value`. */
export function packageFiles(value = 7, prefix = '') {
  return {
    [`${prefix}package.json`]: '{ "name": "p", "version": "1.0.0" }',
    [`${prefix}index.js`]: "module.exports = require('./lib/n.js');",
    [`${prefix}lib/n.js`]: `module.exports = ${value};`,
  };
}

export function saved(name, bytes) {
  return join(folderOf({ [name]: bytes }), name);
}

/** Little-endian fields, each as [width, value]. */
function fields(...pairs) {
  return Buffer.concat(
    pairs.map(([width, value]) => {
      const bytes = Buffer.alloc(width);
      bytes.writeUIntLE(value, 0, Math.min(width, 6));
      return bytes;
    }),
  );
}

/** A value is the content, or an object with `content` and whatever header fields are to be unusual. */
function entriesOf(files) {
  return (Array.isArray(files) ? files : Object.entries(files)).map(([name, value]) => {
    const entry = typeof value === 'string' || Buffer.isBuffer(value) ? { content: value } : value;
    return { name, ...entry, content: Buffer.from(entry.content ?? '') };
  });
}

export function zipOf(files, { zip64 = false, streamed = false, stored = false, prefix = '', comment = '' } = {}) {
  const body = [Buffer.from(prefix)];
  const directory = [];
  let offset = body[0].length;
  const entries = entriesOf(files);
  for (const entry of entries) {
    const content = entry.symlink ? Buffer.from(entry.symlink) : entry.content;
    const packed = entry.packed ?? (stored ? content : deflateRawSync(content));
    const { crc = crc32(content), size = content.length, method = stored ? 0 : 8, flags = 0 } = entry;
    const name = entry.rawName ?? Buffer.from(entry.name);
    const mode = entry.symlink ? 0o120777 : (entry.mode ?? 0);
    const narrow = (value) => [4, zip64 ? 0xffffffff : value];
    const extra = zip64 ? fields([2, 1], [2, 24], [8, size], [8, packed.length], [8, offset]) : Buffer.alloc(0);
    const start = fields([2, 45], [2, flags | (streamed ? 8 : 0)], [2, method], [4, 0x58210000]);
    const sums = fields([4, crc], narrow(packed.length), narrow(size));
    const names = fields([2, name.length], [2, extra.length]);
    const local = [fields([4, 0x04034b50]), start, streamed ? Buffer.alloc(12) : sums, names, name, extra, packed];
    if (streamed) local.push(fields([4, 0x08074b50]), sums);
    const place = fields([6, 0], [4, mode * 0x10000], narrow(offset));
    directory.push(fields([4, 0x02014b50], [2, mode ? 0x032d : 45]), start, sums, names, place, name, extra);
    body.push(Buffer.concat(local));
    offset += body.at(-1).length;
  }
  const listing = Buffer.concat(directory);
  const end = [];
  if (zip64) {
    const counts = fields([8, entries.length], [8, entries.length], [8, listing.length], [8, offset]);
    end.push(fields([4, 0x06064b50], [8, 44], [2, 45], [2, 45], [8, 0]), counts);
    end.push(fields([4, 0x07064b50], [4, 0], [8, offset + listing.length], [4, 1]));
  }
  const count = [2, zip64 ? 0xffff : entries.length];
  end.push(fields([4, 0x06054b50], [4, 0], count, count, [4, listing.length], [4, zip64 ? 0xffffffff : offset]));
  return Buffer.concat([...body, listing, ...end, fields([2, comment.length]), Buffer.from(comment)]);
}

function tarMember(name, type, content, { mode = 0o644, target = '' } = {}) {
  const header = Buffer.alloc(512);
  const octal = (value, at, width) => header.write(value.toString(8).padStart(width - 1, '0'), at);
  header.write(name, 0, 100);
  octal(mode, 100, 8);
  octal(content.length, 124, 12);
  header.write(`        ${type}${target}`, 148, 109);
  header.write('ustar\u000000', 257);
  const sum = header.reduce((total, byte) => total + byte);
  header.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  return Buffer.concat([header, content, Buffer.alloc(-content.length & 511)]);
}

export function paxRecord(key, value) {
  const rest = Buffer.byteLength(` ${key}=${value}\n`);
  return `${rest + String(rest + String(rest).length).length} ${key}=${value}\n`;
}

export function tarOf(files, { longNames = 'pax' } = {}) {
  const members = entriesOf(files).flatMap(({ name, content, mode, symlink, hardlink, type }) => {
    const flag = type ?? (symlink ? '2' : hardlink ? '1' : name.endsWith('/') ? '5' : '0');
    const member = tarMember(name, flag, content, { mode, target: symlink ?? hardlink });
    if (Buffer.byteLength(name) <= 100) return [member];
    if (longNames === 'gnu') return [tarMember('././@LongLink', 'L', Buffer.from(`${name}\0`)), member];
    return [tarMember('PaxHeader', 'x', Buffer.from(paxRecord('path', name))), member];
  });
  return Buffer.concat([...members, Buffer.alloc(1024)]);
}

export const tgzOf = (files, options) => gzipSync(tarOf(files, options));
