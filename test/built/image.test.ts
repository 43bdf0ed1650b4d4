// What can be told without building the image. scripts/try-image.sh builds it.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseSettings } from '../../lib/settings.ts';
import { imageCommand } from '../infra/deployment.ts';
import { startLambda } from '../infra/lambda.ts';
import { projectRoot, run, tempFolder } from '../support/tools.ts';
import { sharedBuild } from './build.ts';

const { folder: build } = await sharedBuild();

describe('the image', () => {
  const dockerfile = readFileSync(join(projectRoot, 'functions/Dockerfile'), 'utf8').replaceAll('\\\n', '');

  test('copies and starts only files that are built', () => {
    const built = readdirSync(join(build, 'app'));
    const copied = /^COPY (.*) \.\/$/m.exec(dockerfile)[1].split(' ');
    const isCopied = (file) =>
      copied.some((glob) => (glob.startsWith('*') ? file.endsWith(glob.slice(1)) : file === glob));
    expect(built.filter((file) => !isCopied(file))).toEqual(['Dockerfile']);
    const named = [...dockerfile.matchAll(/\/opt\/rasterdrill\/([\w.]+)/g)].map(([, file]) => file);
    expect(built).toEqual(
      expect.arrayContaining([...named, ...copied.filter((glob) => !glob.includes('*'))]),
    );
  });

  test.skipIf(!existsSync('/usr/bin/dpkg-query'))(
    "installs Debian's packages that the tests use",
    async () => {
      const packages = /--no-install-recommends ([^&]+)/.exec(dockerfile)[1].trim().split(' ');
      const contents = await run('dpkg-query', ['--listfiles', ...packages]);
      for (const tool of [
        'gdalinfo',
        'gdalmdiminfo',
        'gdalmdimtranslate',
        'gdal_translate',
        'gdalwarp',
        'ogr2ogr',
      ])
        expect(contents).toContain(`/usr/bin/${tool}\n`);
    },
  );

  test('tells Lambda why it cannot start', async () => {
    const env = { TMPDIR: tempFolder(), TIMESERIES_DATA_PATH_TEMPLATE: 'nothing' };
    const lambda = await startLambda(imageCommand(build, ['jobs']), env, 900);
    onTestFinished(() => lambda.close());
    expect((await lambda.invoke({})).error).toEqual({
      errorType: 'Fault',
      errorMessage: expect.stringMatching(/datasetId/),
    });
  });

  test("has the target, port and folders that the compose file uses, and takes SKOPE's variables", () => {
    const compose = readFileSync(join(projectRoot, 'compose.yaml'), 'utf8');
    expect(dockerfile).toContain(` AS ${/target: (\w+)/.exec(compose)[1]}\n`);
    expect(dockerfile).toContain(`"--port", "${/"\d+:(\d+)"/.exec(compose)[1]}"`);
    const variables = Object.fromEntries(
      [...compose.matchAll(/^ +([A-Z_]+): "?(.*?)"?$/gm)].map((match) => match.slice(1)),
    );
    const { data, cache } = parseSettings(variables);
    expect(compose).toContain(`:${data}:ro\n`);
    expect(compose).toContain(`converted:${cache}\n`);
    expect(dockerfile).toMatch(new RegExp(`install -d -o node .*${cache}`));
  });
});
