// What real OPeNDAP servers do that the protocol does not promise.
import { describe, expect, test } from 'vitest';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { testServices } from '../support/datasets.ts';
import { storedNow, valuesOf } from '../support/uploads.ts';
import { answerDap, listen } from './dap-server.ts';

const LOWEST_FLOAT32 = -3.4028234663852886e38;

/** Serves a variable whose every cell has these values, one a day, and gives what is stored of one cell. */
async function storedValues(type: string, das: string, values: number[]) {
  const v = { type, das, dimensions: ['time', 'lat', 'lon'], at: (day) => values[day] ?? 0 };
  const { url } = await listen((request, response) => answerDap(request, response, { v }));
  const services = testServices();
  await ingestInputs(services, { dataset: 'd', inputs: [`${url}/data.nc`], options: { variables: ['v'] } });
  return (await valuesOf(await storedNow(services, 'd', 'v'), 0)).slice(0, values.length);
}

describe('attributes printed with few digits', () => {
  // The texts are what C's printf gives for "%.6g", or "%.15g" where there are more digits.
  test.each([
    ['Float32', 'Float32 _FillValue -3.40282e+38;', LOWEST_FLOAT32],
    ['Float32', 'Float32 missing_value 1.70141e+38;', 2 ** 127],
    ['Float32', 'Float32 _FillValue -1e+07;', -9_999_999],
    ['Float32', 'Float32 missing_value -1, -1000;', -999.9999],
    ['Float32', 'Float64 _FillValue -3.40282346638529e+38;', LOWEST_FLOAT32],
    ['Float64', 'Float32 _FillValue 1e+20;', 1e20],
    ['Float64', 'Float64 _FillValue 9.96920996838687e+36;', 9.969209968386869e36],
    ['Float64', 'Float64 _FillValue -1.79769313486232e+308;', -Number.MAX_VALUE],
    ['Int32', 'Float32 missing_value -2.14748e+09;', -2_147_483_648],
  ])('%s with %s masks %d', async (type, das, fill) => {
    expect(await storedValues(type, das, [1, fill, 3])).toEqual([1, Number.NaN, 3]);
  });

  test('values that only lie near a fill value are kept', async () => {
    const near = [100 + 2 ** -14, 100, -9999.0625, -9999];
    expect(await storedValues('Float32', 'Float32 missing_value 100, -9999;', near)).toEqual([
      near[0],
      Number.NaN,
      near[2],
      Number.NaN,
    ]);
  });

  test('a value at the true end of a valid range is kept', async () => {
    const pi = Math.fround(Math.PI);
    const stored = await storedValues('Float32', 'Float32 valid_range -3.14159, 3.14159;', [-pi, pi, 3.1417]);
    expect(stored).toEqual([-pi, pi, Number.NaN]);
  });
});

async function refusalOf(path: string, handle) {
  const { url } = await listen(handle);
  const ingesting = ingestInputs(testServices(), { dataset: 'd', inputs: [url + path] });
  return ingesting.then(JSON.stringify, ({ message }) => message);
}

describe("a server's own message is shown", () => {
  const ERROR = 'Error {\n    code = 1001;\n    message = "Cannot read \\"tas\\":\n disk offline";\n};\n';

  test.each([
    ['.dds', 404],
    ['.dds', 500],
    ['.dds', 200],
    ['.das', 200],
    ['.dods', 200],
    ['.dods', 400],
  ])('when it answers %s with an error and the status %d', async (kind, status) => {
    const message = await refusalOf('/data.nc', (request, response) =>
      request.url.includes(kind) ? response.writeHead(status).end(ERROR) : answerDap(request, response),
    );
    expect(message).toContain('Cannot read "tas": disk offline');
  });

  test('when it fails in the middle of the values', async () => {
    const message = await refusalOf('/data.nc', (request, response) => {
      if (!request.url.includes('.dods?tas')) return answerDap(request, response);
      const cut = (whole) =>
        response.end(Buffer.concat([whole.subarray(0, -ERROR.length), Buffer.from(ERROR)]));
      answerDap(request, { end: cut });
    });
    expect(message).toContain('disk offline');
  });
});

test.each([
  ['/data.nc', 400, 'Unrecognized request'],
  ['/data.nc', 200, '<?xml version="1.0"?><DatasetServices/>'],
  ['/data.nc.dmr.html', 200, '<!DOCTYPE html><html></html>'],
  ['/data.nc?dap4.ce=/tas', 404, ''],
])(
  '%s on a DAP4 server that answers the rest with %d is said to be DAP4 only',
  async (path, status, body) => {
    const dmr =
      '<Dataset name="data.nc" dapVersion="4.0" xmlns="http://xml.opendap.org/ns/DAP/4.0#"></Dataset>';
    const message = await refusalOf(path, ({ url }, response) =>
      url === '/data.nc.dmr' ? response.end(dmr) : response.writeHead(status).end(body),
    );
    expect(message).toMatch(/DAP4 only.*dodsC/);
  },
);

test('the DAP4 page of a server that also speaks DAP2 is read', async () => {
  expect(await refusalOf('/data.nc.dmr.html', answerDap)).toContain('"format":"OPeNDAP"');
});

test("dataset.json's stamps hold for OPeNDAP as for a file", async () => {
  const { url } = await listen(answerDap);
  const services = testServices();
  const options = { variables: ['tas'], stamps: 'end' };
  await ingestInputs(services, { dataset: 'd', inputs: [`${url}/data.nc`], options });
  const { starts, ends } = (await storedNow(services, 'd', 'tas')).intervals;
  expect([starts[1], ends[1]]).toEqual([Date.UTC(2000, 0, 1), Date.UTC(2000, 0, 2)]);
});
