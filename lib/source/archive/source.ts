import { Fault, isFault, listNames, messageOf } from '../../errors.ts';
import { type TimeValue, timeLabel } from '../../time/axis.ts';
import { distinctWarnings } from '../../warnings.ts';
import { withByteFile } from '../binary/byte-file.ts';
import { formatOf } from '../formats.ts';
import { GdalMissing } from '../gdal.ts';
import { isNotData } from '../not-data.ts';
import { LacksVariables } from '../options.ts';
import { AwaitsSidecar, type SidecarFinder, unpackedName } from '../sidecars.ts';
import type { Source, SourceRequest, SourceVariable } from '../source.ts';
import { OtherFormat } from '../unknown-files.ts';
import type { LocalFile } from './unpack.ts';

const MOST_LACKS_SHOWN = 5;

/** Files in one archive have one date of upload, so none of them could win an overlap. */
function refuseOverlaps(opened: readonly { name: string; source: Source }[]): void {
  const holders = new Map<string, Map<TimeValue, { name: string; variable: SourceVariable }[]>>();
  const sharesLayer = (a: SourceVariable, b: SourceVariable): boolean =>
    a.dimensions.every(({ name, values }) =>
      b.dimensions.find((other) => other.name === name)?.values.some((value) => values.includes(value)),
    );
  for (const { name, source } of opened) {
    for (const variable of source.variables) {
      const byTime =
        holders.get(variable.name) ?? new Map<TimeValue, { name: string; variable: SourceVariable }[]>();
      holders.set(variable.name, byTime);
      for (const time of variable.time.values) {
        const earlier = byTime.get(time) ?? [];
        const rival = earlier.find((other) => other.name !== name && sharesLayer(other.variable, variable));
        if (rival)
          throw new Fault(
            'bad-file',
            `"${rival.name}" and "${name}" both hold "${variable.name}" at ${timeLabel(variable.time, time)}, and one would hide the other. Unpack the archive and give the files that you want.`,
          );
        byTime.set(time, [...earlier, { name, variable }]);
      }
    }
  }
}

/** ArcGIS saves ASCII grids as `.txt`, which otherwise holds notes. */
async function holdsData({ path, name }: LocalFile, archiveName: string): Promise<boolean> {
  if (!isNotData(name.slice(unpackedName(archiveName).length + 1))) return true;
  const head = await withByteFile(path, (file) => file.peek(0, 64).toString('latin1'));
  return /\.txt$/i.test(name) && /^\s*ncols\s+\d/i.test(head);
}

/** Whether a member that failed to open may be no raster at all, and so need not refuse the others. */
async function mayBeOtherKind(error: unknown, file: LocalFile): Promise<boolean> {
  if (error instanceof GdalMissing) return (await formatOf(file)).name === 'GDAL';
  return error instanceof OtherFormat || error instanceof AwaitsSidecar;
}

/** The files of an archive as one source. One that is not data is listed, and a damaged one refuses them all. */
export async function openMembers(
  members: readonly LocalFile[],
  request: SourceRequest,
  open: (request: SourceRequest) => Promise<Source>,
): Promise<Source> {
  const files: LocalFile[] = [];
  for (const member of members) if (await holdsData(member, request.name)) files.push(member);
  // Archives that come from Windows mix upper and lower case.
  const paths = new Map(members.map(({ name, path }) => [name.toLowerCase(), path]));
  const opened: { name: string; source: Source }[] = [];
  const skipped: Source['skipped'] = [];
  const lacks: string[] = [];
  let gdalMissing: GdalMissing | undefined;
  for (const file of files) {
    const siblings = async function* (): AsyncIterable<LocalFile> {
      yield* files.filter((other) => other !== file);
      yield* request.siblings?.() ?? [];
    };
    const sidecar: SidecarFinder = async (fileName) =>
      paths.get(file.name.replace(/[^/]*$/, () => fileName).toLowerCase());
    try {
      opened.push({ name: file.name, source: await open({ ...request, ...file, siblings, sidecar }) });
    } catch (error) {
      if (error instanceof LacksVariables) lacks.push(error.message);
      // No sidecar can join a file in an archive later, so it does not wait.
      else if (error instanceof AwaitsSidecar && files.length === 1)
        throw new Fault('bad-file', error.message);
      else if (files.length > 1 && (await mayBeOtherKind(error, file))) {
        if (error instanceof GdalMissing) gdalMissing = error;
        skipped.push({
          name: file.name,
          reason: messageOf(error).replace(`"${file.name}"`, (_, at) => (at ? 'it' : 'It')),
        });
      } else if (!isFault(error, 'bad-file') || error.message.includes(file.name)) throw error;
      else throw new Fault('bad-file', `${file.name}: ${error.message}`, { cause: error });
    }
  }
  if (lacks.length > 0 && opened.length === 0)
    throw new LacksVariables('bad-file', lacks.slice(0, MOST_LACKS_SHOWN).join(' '));
  if (gdalMissing && opened.length === 0) throw gdalMissing;
  if (files.length === 0) throw new Fault('bad-file', `"${request.name}" holds no data file.`);
  if (new Set(files.map(({ name }) => name)).size < files.length)
    throw new Fault('bad-file', `"${request.name}" holds several files of one name.`);
  refuseOverlaps(opened);
  const sources = opened.map(({ source }) => source);
  const unused = sources.flatMap((source) => source.skipped);
  return {
    format: listNames(new Set(sources.map(({ format }) => format))),
    variables: sources.flatMap(({ variables }) => variables),
    skipped: [...new Map([...unused, ...skipped].map((one) => [JSON.stringify(one), one])).values()],
    warnings: distinctWarnings(sources.flatMap(({ warnings = [] }) => warnings)),
    ...(sources.length > 0 && sources.every(({ meshOnly }) => meshOnly) && { meshOnly: true }),
  };
}
