import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isFault } from '../../lib/errors.ts';
import { ingestInputs } from '../../lib/ingest/pipeline/ingest-inputs.ts';
import { parseDas, parseDds } from '../../lib/remote/dap/syntax.ts';
import { decodeNumbers, decodeTexts } from '../../lib/remote/dap/values.ts';
import { testServices } from '../support/datasets.ts';
import { propertyRuns } from '../support/property.ts';
import { run, tempFolder } from '../support/tools.ts';
import { range, storedNow, valuesOf } from '../support/uploads.ts';
import { answerDap, listen } from './dap-server.ts';

const tas = (day, row, column) => (day === 4 ? Number.NaN : 0 - (day * 1000 + row * 100 + column) / 2);

async function seriesAt(services, name, point) {
  const variable = await storedNow(services, 'd', name);
  const [cell] = await (await variable.grid()).locate([point], undefined);
  return cell === undefined ? undefined : valuesOf(variable, cell);
}

test('ncdump reads the test server, so it speaks real DAP', async () => {
  const { url } = await listen(answerDap);
  // With its prefetch, ncdump prints uninitialised memory for this small grid. Without, it asks for slabs as we do.
  const dump = await run('ncdump', [`${url}/data.nc#noprefetch`], {
    cwd: tempFolder(),
    env: { PATH: process.env.PATH },
  });
  const numbers = (name) => new RegExp(`\\n ${name} =([^;]*);`).exec(dump)[1].split(',').map(Number);
  expect(dump).toContain('short tas(time, lat, lon)');
  expect(dump).toMatch(/site =\s+"",\s+"a",\s+"ab"/);
  expect([
    numbers('tas').length,
    numbers('tas')[3 * 216 + 2 * 36 + 7],
    numbers('flag')[5],
    numbers('lon')[35],
  ]).toEqual([2160, -3207, -5, 355]);
});

test('a whole dataset is ingested, unpacked and masked, with signed bytes signed', async () => {
  const { url } = await listen(answerDap);
  const services = testServices();
  const { files } = await ingestInputs(services, { dataset: 'd', inputs: [`${url}/data.nc.html`] });
  expect(files).toMatchObject([{ format: 'OPeNDAP', variables: ['tas', 'flag'] }]);
  expect(await seriesAt(services, 'tas', [75, 25])).toEqual(range(0, 10).map((day) => tas(day, 2, 7)));
  expect(await seriesAt(services, 'flag', [75, 25])).toEqual(range(-7, 3));
});

test.each([
  [[62, 12, 88, 28], 7, ['tas.tas[2:1:5][1:1:2][6:1:8]']],
  [[-18, 12, 8, 28], 35, ['tas.tas[2:1:5][1:1:2][0:1:0]', 'tas.tas[2:1:5][1:1:2][34:1:35]']],
])('only the chosen variable, days and box %j are fetched', async (bbox, column, slabs) => {
  const { url, requests } = await listen(answerDap);
  const services = testServices();
  const chosen = { options: { variables: ['tas'] }, bbox, start: '2000-01-03', end: '2000-01-06' };
  await ingestInputs(services, { dataset: 'd', inputs: [`${url}/data.nc`], ...chosen });
  const asked = requests.map((request) => decodeURIComponent(request.url).split('?')[1] ?? '');
  expect(asked.filter((query) => /^(tas|flag)/.test(query)).sort()).toEqual(slabs);
  expect(await seriesAt(services, 'tas', [column * 10 + 5, 25])).toEqual(
    range(2, 6).map((day) => tas(day, 2, column)),
  );
  expect(await seriesAt(services, 'tas', [185, 25])).toBeUndefined();
  await ingestInputs(services, {
    dataset: 'd',
    inputs: [`${url}/data.nc`],
    ...chosen,
    start: '2000-01-07',
    end: undefined,
  });
  expect(await seriesAt(services, 'tas', [column * 10 + 5, 15])).toEqual(
    range(2, 10).map((day) => tas(day, 1, column)),
  );
});

test.each([
  ['cuts its values short', (body) => body.subarray(0, -8), /cut short/],
  [
    'sends another shape',
    (body) => Buffer.from(body.toString('latin1').replace('time = 10', 'time = 9'), 'latin1'),
    /other than what was asked/,
  ],
  ['refuses', () => 'Error {\n code = 403;\n message = "Request too big";\n};', /Request too big/],
])('a server that %s gives an error and no data', async (_, spoil, message) => {
  const { url } = await listen((request, response) =>
    answerDap(
      request,
      request.url.includes('?tas') ? { end: (body) => response.end(spoil(body)) } : response,
    ),
  );
  const services = testServices();
  await expect(ingestInputs(services, { dataset: 'd', inputs: [`${url}/data.nc`] })).rejects.toThrow(message);
  expect(await services.catalog.ids()).toEqual([]);
});

test('declarations, attributes and values are read back as they were written', () => {
  const name = fc.stringMatching(/^[a-z][\w%-]{0,8}$/);
  const values = fc.array(fc.integer({ min: -32768, max: 32767 }), { minLength: 1 });
  fc.assert(
    fc.property(name, name, fc.string(), values, (variable, dimension, text, numbers) => {
      const dds = `Dataset { Int16 ${variable}[${dimension} = ${numbers.length}]; } x;`;
      expect(parseDds(dds)).toEqual([
        {
          type: 'int16',
          name: variable,
          dimensions: [{ name: dimension, size: numbers.length }],
          members: [],
        },
      ]);
      const das = parseDas(`Attributes { ${variable} { String a "${text.replace(/["\\]/g, '\\$&')}"; } }`);
      expect(das.tables.get(variable).attributes.get('a').values).toEqual([text]);
      const body = Buffer.from(Int32Array.from([numbers.length, numbers.length, ...numbers]).buffer).swap32();
      const response = Buffer.concat([Buffer.from(`${dds}\nData:\n`), body]);
      expect([...decodeNumbers(response, 'int16', [numbers.length], 'int16')]).toEqual(numbers);
    }),
    propertyRuns(),
  );
});

test('nonsense is parsed or refused as a fault, never a crash', () => {
  const words = fc.array(
    fc.constantFrom('{', '}', '[', ']', ';', ':', '=', ',', '"', '\\', 'Grid', 'Int16', 'a', '3'),
    { maxLength: 30 },
  );
  fc.assert(
    fc.property(words, fc.uint8Array(), (tokens, bytes) => {
      const texts = Buffer.concat([Buffer.from('Dataset { String s[1]; } x;\nData:\n\0\0\0\x01'), bytes]);
      for (const parse of [
        () => parseDds(`Dataset { ${tokens.join(' ')}`),
        () => parseDas(`Attributes { ${tokens.join(' ')}`),
        () => decodeTexts(texts, 'string', [1]),
      ]) {
        try {
          parse();
        } catch (error) {
          expect(isFault(error, 'bad-file')).toBe(true);
        }
      }
    }),
    propertyRuns(),
  );
  expect(() => parseDds(`Dataset {${' Structure {'.repeat(100_000)}`)).toThrow(/nested/);
});
