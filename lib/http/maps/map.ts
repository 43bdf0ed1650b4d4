import { Fault } from '../../errors.ts';
import { transformOf } from '../../export/cut-space.ts';
import { imageWarnings } from '../../export/images.ts';
import { cellsUnder } from '../../maps/cells-under.ts';
import { defaultRange, rangeOfValues } from '../../maps/colour-range.ts';
import { colormapNamed, paint, type Range } from '../../maps/colours.ts';
import { type MapLayer, openMapLayer, stepAt } from '../../maps/layer.ts';
import { isReduction, pickFromCut, pictureOver, planMap, readMap } from '../../maps/map.ts';
import { encodePng } from '../../maps/png.ts';
import { type MapParameters, mapParametersSchema, parseQuery } from '../../maps/request.ts';
import { valuesAt } from '../../maps/values-at.ts';
import { warningHeaders } from '../../series/output/warning-headers.ts';
import type { Services } from '../../services.ts';
import type { Warning } from '../../warnings.ts';
import type { HttpRequest, HttpResponse } from '../route.ts';
import { imageAnswer } from './handlers.ts';

const USUAL_WIDTH = 1024;

interface Drawn {
  values: Float64Array;
  width: number;
  height: number;
  /** Whether the values are on the scale of the steps' own, as a mean is and a sum is not. */
  likeSteps: boolean;
  warnings: readonly Warning[];
}

async function pictureValues(
  { params, signal }: HttpRequest,
  layer: MapLayer,
  asked: MapParameters,
): Promise<Drawn> {
  const { variable } = layer;
  const spec = variable.gridSpec;
  const regular = spec.kind === 'affine' || spec.kind === 'rectilinear';
  const resample = async (read: (cells: Float64Array) => Promise<Float64Array>) => {
    const picture = await pictureOver(layer, asked, asked.width ?? USUAL_WIDTH);
    const values = await read(await cellsUnder(variable, picture, signal));
    return { values, width: picture.width, height: picture.height };
  };
  if (!isReduction(asked) && (asked.width || !regular)) {
    const drawn = await resample((cells) => valuesAt(layer, cells, stepAt(variable, asked.time), signal));
    return { ...drawn, likeSteps: true, warnings: imageWarnings(variable) };
  }
  const images = await planMap(params.id, layer, asked, signal);
  const { cut, reduction, warnings } = images;
  const image = await readMap(images, signal);
  const likeSteps = !reduction || reduction.gives === 'picked' || reduction.gives === 'between';
  const [, across = 0, skew] = transformOf(spec, cut) ?? [];
  if (!asked.width && across > 0 && skew === 0)
    return { values: image, width: cut.columns, height: cut.rows, likeSteps, warnings };
  return {
    ...(await resample(async (cells) => pickFromCut(image, cut, spec.width, cells))),
    likeSteps,
    warnings,
  };
}

export async function answerMap(request: HttpRequest, { catalog }: Services): Promise<HttpResponse> {
  const { params, query, signal } = request;
  const asked = parseQuery(mapParametersSchema, query);
  if (asked.time !== undefined && isReduction(asked))
    throw new Fault(
      'bad-request',
      'Give time for one step, or start, end and reducer for several, and not both.',
    );
  const layer = await openMapLayer(catalog, params.id, asked);
  if (asked.format === 'png') {
    const colours = colormapNamed(asked.colormap);
    return imageAnswer(request, layer, 'image/png', async (headers) => {
      const { values, width, height, likeSteps, warnings } = await pictureValues(request, layer, asked);
      const range: Range = asked.range ?? (likeSteps ? await defaultRange(layer) : rangeOfValues([values]));
      headers['x-range'] = range.join();
      Object.assign(headers, warningHeaders(warnings));
      return encodePng(paint(values, range, colours), width, height);
    });
  }
  if (asked.width)
    throw new Fault('bad-request', "width is for format=png. A COG has the dataset's own cells.");
  return imageAnswer(
    request,
    layer,
    'image/tiff; application=geotiff; profile=cloud-optimized',
    async (headers) => {
      const images = await planMap(params.id, layer, asked, signal);
      Object.assign(headers, warningHeaders(images.warnings));
      return (await import('../../maps/geotiff.ts')).mapAsCog(images, signal);
    },
  );
}
