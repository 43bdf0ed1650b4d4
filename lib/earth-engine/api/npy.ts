import { Fault } from '../../errors.ts';

/**
 * The pixels of a NumPy file from `computePixels`, band after band within each pixel. Anything but the
 * bands, type and size that were asked for is refused, as it would be read as wrong numbers.
 */
export function npyPixels(
  file: Buffer,
  {
    bands,
    bytesPerValue,
    rows,
    columns,
  }: { bands: string[]; bytesPerValue: number; rows: number; columns: number },
): Buffer {
  const unexpected = (what: string): Fault =>
    new Fault('unavailable', `Earth Engine sent pixels with an unexpected ${what}. Try again.`);
  if (file.length < 12 || file.toString('latin1', 0, 6) !== '\x93NUMPY') throw unexpected('format');
  const start = file[6] === 1 ? 10 + file.readUInt16LE(8) : 12 + file.readUInt32LE(8);
  const header = file.toString('latin1', 0, start).replace(/\s/g, '').replaceAll('"', "'");
  const fields = [...header.matchAll(/\('([^']*)','([^']*)'\)/g)].map(([, name, type]) => `${name} ${type}`);
  if (fields.join() !== bands.map((name) => `${name} <f${bytesPerValue}`).join())
    throw unexpected('list of bands');
  if (!header.includes("'fortran_order':False")) throw unexpected('order');
  const shape = /'shape':\((\d+)L?,(\d+)L?,?\)/.exec(header)?.slice(1).join();
  if (shape !== `${rows},${columns}` || file.length !== start + rows * columns * bands.length * bytesPerValue)
    throw unexpected('size');
  return file.subarray(start);
}
