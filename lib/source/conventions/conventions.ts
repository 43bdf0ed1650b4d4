// The table of producers' conventions. To add one, write it in a file of its own and give it a row here.
import type { ArrayFile } from '../arrays.ts';
import { joinsFormatOne } from '../cf/placement.ts';
import { anuga } from '../mesh-models/anuga.ts';
import { cubedSphere } from '../mesh-models/cubed-sphere.ts';
import { hecRas } from '../mesh-models/hec-ras.ts';
import { mpasMesh, mpasOutput } from '../mesh-models/mpas.ts';
import { esmf, icon, scrip } from '../mesh-models/remapping.ts';
import { threeDi } from '../mesh-models/three-di.ts';
import { triangles } from '../mesh-models/triangles.ts';
import { tuflowFv } from '../mesh-models/tuflow-fv.ts';
import { sharingReads } from '../shared-reads.ts';
import type { SourceRequest } from '../source.ts';
import { wholeTopologies } from '../ugrid/detect.ts';
import { auraGranule } from './aura.ts';
import { type Convention, FileEditor } from './file-editor.ts';
import { ioapi } from './ioapi.ts';
import { knmi } from './knmi.ts';
import { odim } from './odim.ts';
import { nwcSafNetcdf, safHdf } from './saf.ts';
import { steadyCoordinates } from './steady-coordinates.ts';
import { gridHeader } from './trmm.ts';

/** These mend a part of a file, and any of them may apply. */
const MENDING: readonly Convention[] = [steadyCoordinates, auraGranule, mpasOutput];

/** These say where the cells are. The first that recognizes a file applies. */
const PLACING: readonly Convention[] = [
  odim,
  knmi,
  safHdf,
  nwcSafNetcdf,
  gridHeader,
  ioapi,
  anuga,
  tuflowFv,
  hecRas,
  threeDi,
  mpasMesh,
  scrip,
  esmf,
  icon,
  cubedSphere,
  triangles,
];

async function restated(
  file: ArrayFile,
  convention: Convention,
  { options }: SourceRequest,
): Promise<ArrayFile> {
  const editor = new FileEditor(file);
  await convention.restate(editor, options);
  return sharingReads({
    ...editor.file,
    format: convention.name ? `${file.format} (${convention.name})` : file.format,
  });
}

/** The file with what its producer says in a way of its own restated, so that the rules for CF and meshes can read it. */
export async function withProducerConventions(
  original: ArrayFile,
  request: SourceRequest,
): Promise<ArrayFile> {
  let file = sharingReads(original);
  if (joinsFormatOne(file, request)) return file;
  for (const convention of MENDING)
    if (convention.recognizes(file)) file = await restated(file, convention, request);
  // The user's word on where the cells are counts first, and then UGRID's.
  if (request.options.x || wholeTopologies(file).length > 0) return file;
  const convention = PLACING.find((one) => one.recognizes(file));
  return convention ? restated(file, convention, request) : file;
}
