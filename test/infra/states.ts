// Follows a state machine's definition. It knows only what ours uses, and refuses the rest.
import { mapLimited } from '../../lib/concurrency.ts';

const LARGEST_STATE = 256 * 1024;
const KNOWN_FIELDS =
  'Type Next End Resource Parameters ResultPath Retry Catch Choices Default Error ItemReader ItemSelector ItemProcessor MaxConcurrency';

class StateError {
  constructor(name: string, cause?: string) {
    Object.assign(this, { Error: name, Cause: cause });
  }
}

function select(path: string, input, context?) {
  const format = /^States\.Format\('([^']*)', (\S+)\)$/.exec(path);
  if (format) return format[1].replace('{}', select(format[2], input));
  const [root, ...names] = path.split('.');
  const found = names.reduce((value, name) => value?.[name], { $: input, $$: context }[root]);
  if (found === undefined) throw new Error(`States.Runtime: ${path} is not in ${JSON.stringify(input)}`);
  return found;
}

function fill(template, input, context?) {
  return Object.fromEntries(
    Object.entries(template).map(([name, value]) =>
      name.endsWith('.$') ? [name.slice(0, -2), select(value as string, input, context)] : [name, value],
    ),
  );
}

function place(result, input, path: string | null = '$') {
  if (JSON.stringify(result).length > LARGEST_STATE) throw new Error('States.DataLimitExceeded');
  if (path === null) return input;
  return path === '$' ? result : { ...input, [path.slice('$.'.length)]: result };
}

function catches({ ErrorEquals }, error) {
  return ErrorEquals.includes(error.Error) || ErrorEquals.includes('States.ALL');
}

async function runTask(state, input, world) {
  const used = new Map();
  for (;;) {
    const { result, error } = await world.invoke(state.Resource, fill(state.Parameters, input));
    if (!error) return result;
    const failure = new StateError(error.errorType, JSON.stringify(error));
    const retrier = state.Retry?.find((candidate) => catches(candidate, failure));
    used.set(retrier, (used.get(retrier) ?? 0) + 1);
    if (!retrier || used.get(retrier) > (retrier.MaxAttempts ?? 3)) throw failure;
    await world.pause?.();
  }
}

async function runMap({ ItemReader, ItemSelector, ItemProcessor, MaxConcurrency }, input, world) {
  const { Bucket, Key } = fill(ItemReader.Parameters, input);
  const items = JSON.parse(await world.getObject(Bucket, Key));
  // Parts run in no fixed order.
  const outputs = await mapLimited(items.toReversed(), MaxConcurrency, async (Value) => {
    const outcome = await execute(
      ItemProcessor,
      fill(ItemSelector, input, { Map: { Item: { Value } } }),
      world,
    );
    if (outcome.status === 'FAILED')
      throw new StateError('States.ExceedToleratedFailureThreshold', 'Exceeded.');
    return outcome.output;
  });
  return outputs.reverse();
}

export async function execute(definition, input, world) {
  for (let name = definition.StartAt, data = input; ; ) {
    const state = definition.States[name];
    const unknown = Object.keys(state).find((field) => !KNOWN_FIELDS.split(' ').includes(field));
    if (unknown) throw new Error(`This stand-in does not follow ${unknown}.`);
    if (state.Type === 'Fail') return { status: 'FAILED' };
    if (state.Type === 'Choice') {
      const chosen = state.Choices.find(
        (choice) => select(choice.Variable, data) > choice.NumericGreaterThan,
      );
      name = chosen?.Next ?? state.Default;
      continue;
    }
    try {
      const result = await { Task: runTask, Map: runMap }[state.Type](state, data, world);
      data = place(result, data, state.ResultPath);
      if (state.End) return { status: 'SUCCEEDED', output: data };
      name = state.Next;
    } catch (error) {
      if (!(error instanceof StateError)) throw error;
      const catcher = state.Catch?.find((candidate) => catches(candidate, error));
      if (!catcher) return { status: 'FAILED' };
      data = place({ ...error }, data, catcher.ResultPath);
      name = catcher.Next;
    }
  }
}
