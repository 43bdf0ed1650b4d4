import { existsSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import type { MeshInfo } from '../../lib/source/ugrid/info.ts';
import { printable } from '../progress.ts';
import { inlineShapes } from '../scene-options.ts';

interface ExportFlags {
  out: string;
  variable?: string[];
  bbox?: string;
  shape?: string;
  crs?: string;
  start?: string;
  end?: string;
  data?: string;
  overwrite?: boolean;
  topologyOnly?: boolean;
}

function linesOf({
  name,
  topologyDimension,
  problem,
  crs,
  extent,
  variables,
  ...counts
}: MeshInfo): string[] {
  const faces = counts.faces ? `, ${counts.faces} faces of up to ${counts.mostNodesPerFace} nodes` : '';
  const facts = [
    `${counts.nodes} nodes, ${counts.edges} edges${faces}`,
    `CRS: ${crs ?? 'none'}`,
    `Extent: ${extent?.join(', ')}`,
  ];
  const listed = variables.map(
    (variable) =>
      `${variable.name}(${variable.dimensions.join(', ')}): ${variable.dataType} on ${variable.location}s${variable.units ? `, ${variable.units}` : ''}`,
  );
  return [
    `${name}: ${topologyDimension === 1 ? '1-D network' : 'mesh'}`,
    ...[...(problem ? [problem] : facts), ...listed].map((line) => `  ${line}`),
  ];
}

async function info(file: string, { format }: { format: string }): Promise<void> {
  if (format !== 'text' && format !== 'json') throw new Error('--format is text or json.');
  if (!existsSync(file)) throw new Error(`There is no file ${file}.`);
  const meshes = await (await import('../../lib/source/ugrid/info.ts')).detectMeshes(file);
  if (format === 'json') console.log(JSON.stringify(meshes, null, 2));
  else console.log(meshes.flatMap(linesOf).map(printable).join('\n') || 'No mesh.');
}

async function write(
  dataset: string,
  { out, variable, shape, data, overwrite, ...flags }: ExportFlags,
): Promise<void> {
  if (existsSync(out) && !overwrite) throw new Error(`${out} exists. Add --overwrite to replace it.`);
  const [{ exportMesh }, { openServices }, { parseSettings }] = await Promise.all([
    import('../../lib/export/mesh/export.ts'),
    import('../../lib/services.ts'),
    import('../../lib/settings.ts'),
  ]);
  const request = {
    ...flags,
    ...(flags.topologyOnly && statSync(dataset, { throwIfNoEntry: false })?.isFile()
      ? { file: dataset }
      : { dataset }),
    variables: variable,
    geometry: shape && (await inlineShapes(shape, false)),
  };
  const { leftOut } = await exportMesh(
    await openServices(parseSettings(process.env, { data })),
    request,
    out,
  );
  if (leftOut.length > 0)
    console.error(printable(`Left out, with no step in that time: ${leftOut.join(', ')}`));
  console.log(out);
}

export function addMesh(program: Command): void {
  const mesh = program
    .command('mesh')
    .description('Describe meshes, and write them as UGRID')
    .addHelpText('after', '\nExample:\n  rasterdrill mesh info harbour_map.nc');
  mesh
    .command('info')
    .description("Describe a file's meshes and the variables on them")
    .argument('<file>')
    .option('--format <format>', 'text or json', 'text')
    .addHelpText('after', '\nExample:\n  rasterdrill mesh info harbour_map.nc --format json')
    .action(info);
  mesh
    .command('export')
    .description("Write a dataset's meshes and their data as a UGRID NetCDF file")
    .argument('<dataset>')
    .requiredOption('--out <file>', 'the file to write')
    .option('--variable <name>', 'write only this variable; repeatable', (name, earlier: string[] = []) => [
      ...earlier,
      name,
    ])
    .option('--topology-only', 'write the meshes and no data; a file may then stand for the dataset')
    .option('--bbox <w,s,e,n>', 'keep the faces, or edges of a network, that this box touches')
    .option('--shape <file>', 'keep those that these shapes touch')
    .option('--crs <crs>', 'the CRS of the box or shapes, or "native"')
    .option('--start <time>', 'the first step, included')
    .option('--end <time>', 'the last step, included')
    .option('--overwrite', 'replace the file if it exists')
    .option('--data <root>', 'where the dataset is: a folder or s3://bucket[/prefix]')
    .addHelpText(
      'after',
      '\nExample:\n  rasterdrill mesh export harbour --bbox 4,51.9,4.2,52 --start 2020-06 --out inlet.nc',
    )
    .action(write);
}
