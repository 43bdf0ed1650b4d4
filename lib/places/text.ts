import { Fault } from '../errors.ts';

const CODE_PAGES: Record<string, string> = {
  '866': 'ibm866',
  '932': 'shift_jis',
  '936': 'gbk',
  '949': 'euc-kr',
  '950': 'big5',
  '10000': 'macintosh',
  '20866': 'koi8-r',
  '65001': 'utf-8',
};

/** The upper halves of the DOS code pages that old shapefiles use and `TextDecoder` lacks. */
const DOS_PAGES: Record<string, string> = {
  '437':
    'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0',
  '850':
    'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u00ad±‗¾¶§÷¸°¨·¹³²■\u00a0',
  '852':
    'ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐└┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\u00ad˝˛ˇ˘§÷¸°¨˙űŘř■\u00a0',
};

export type Decoder = (bytes: Uint8Array) => string;

function standardDecoder(label: string): Decoder {
  const decoder = new TextDecoder(label, { fatal: true });
  // Some releases of Node read Windows-1252 as Latin-1 unless they are streaming.
  return (bytes) => decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** The decoder that a `.cpg` file names: `UTF-8`, `1252`, `ANSI 1251`, `CP932`, `88591`, `Big5`. */
export function decoderNamed(codePage: string, file: string): Decoder {
  const name = codePage.trim();
  const number = /^(?:ansi|oem|cp|windows|ibm)?[\s_-]*(\d+)$/i.exec(name)?.[1];
  const dos = number && DOS_PAGES[number];
  if (dos)
    return (bytes) => Array.from(bytes, (b) => (b < 128 ? String.fromCharCode(b) : dos[b - 128])).join('');
  const isoPart = /^(?:iso)?[\s_-]*(?:8859|2859)[_-]?(\d+)$/i.exec(name)?.[1];
  try {
    if (isoPart) return standardDecoder(`iso-8859-${isoPart}`);
    return standardDecoder(number ? (CODE_PAGES[number] ?? `windows-${number}`) : name);
  } catch {
    throw new Fault(
      'bad-file',
      `${file} names the code page "${name.slice(0, 40)}", which is not supported. Save it as UTF-8.`,
    );
  }
}

export function tryDecoding(decoder: Decoder, bytes: Uint8Array): string | undefined {
  try {
    return decoder(bytes);
  } catch {
    return undefined;
  }
}

/** What no Western European text holds, and what other scripts turn into when they are read as one. */
const NOT_WESTERN = [
  /[\u0080-\u009f¤¦¨¬¯¶¸ƒˆ˜†‡‰÷Ÿ]|[¡-ÿ]{4}/,
  // A sign, or a capital, inside a word.
  /\p{L}[³¹¼¾§©±‚„]\p{L}|[£¥]\p{L}|\p{Ll}[À-ÖØ-ÞŠŽŒ]/u,
  // A word with no plain letter.
  /(?<![A-Za-z\P{ASCII}])(?=\P{ASCII}{0,3}(?!\p{ASCII})\p{L})\P{ASCII}{2,}(?![A-Za-z\P{ASCII}])/u,
];

function looksWestern(text: string): boolean {
  return !NOT_WESTERN.some((pattern) => pattern.test(text));
}

/** The decoder for bytes that name no encoding: UTF-8 if they are, or a Western code page if they read as one. */
export function guessDecoder(bytes: Uint8Array): Decoder | undefined {
  const utf8 = standardDecoder('utf-8');
  if (tryDecoding(utf8, bytes) !== undefined) return utf8;
  const western = standardDecoder('windows-1252');
  return looksWestern(western(bytes)) ? western : undefined;
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) text += String.fromCodePoint(view.getUint32(at, littleEndian));
  return text;
}

/** By the byte-order mark or, as these files start with ASCII or hold plenty of it, by where the zeros are. */
function unicodeDecoder(bytes: Uint8Array): Decoder | undefined {
  const [a, b, c, d] = bytes;
  if (a === 0xef && b === 0xbb && c === 0xbf) return standardDecoder('utf-8');
  if (a === 0 && b === 0) return (all) => decodeUtf32(all, false);
  if (c === 0 && d === 0) return (all) => decodeUtf32(all, true);
  if (a === 0xff && b === 0xfe) return standardDecoder('utf-16le');
  if (a === 0xfe && b === 0xff) return standardDecoder('utf-16be');
  const start = bytes.subarray(0, 2000);
  const zeros = (parity: number): number => start.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.abs(even - odd) * 8 <= start.length) return undefined;
  return standardDecoder(odd > even ? 'utf-16le' : 'utf-16be');
}

export function unknownEncoding(where: string): Fault {
  return new Fault(
    'bad-file',
    `${where} has text in an encoding that cannot be told for sure. Save the file as UTF-8, or name its code page (such as 1251) in a file of the same name that ends in .cpg.`,
  );
}

/** The marks around text that was copied from a chat or a Markdown page. */
const FENCED = /^```\w*\n([\s\S]*\n)```\s*$/;

/** A text file's content, with `\n` for every line end. */
export function decodeText(bytes: Uint8Array, name: string, codePage?: string): string {
  const marked = unicodeDecoder(bytes) ?? (codePage ? decoderNamed(codePage, name) : undefined);
  const decoder = marked ?? guessDecoder(bytes);
  // Padding with zeros and DOS's end-of-file mark are not content.
  const text = (decoder && tryDecoding(decoder, bytes))?.replace(/(?<![\0\cZ])[\0\cZ]+$/, '');
  if (text?.includes('\0') || (text === undefined && !marked && bytes.includes(0)))
    throw new Fault('bad-file', `${name} holds binary data, so it is damaged or not a text file.`);
  if (text !== undefined)
    return text
      .replace(/^\uFEFF+/, '')
      .replace(/\r*\n|\r/g, '\n')
      .replace(FENCED, (_, inside) => `\n${inside}`);
  const lines = Buffer.from(bytes)
    .toString('latin1')
    .split(/\r*\n|\r/);
  const line = lines.findIndex((each) => !guessDecoder(Buffer.from(each, 'latin1')));
  throw unknownEncoding(line < 0 || marked ? name : `${name}, row ${line + 1},`);
}
