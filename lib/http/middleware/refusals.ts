import { Fault } from '../../errors.ts';
import { requireCaller } from '../access.ts';
import { LARGEST_BODY } from '../body.ts';
import { logError, problem } from '../problem.ts';
import type { Middleware } from './exchange.ts';

/** Turns an error into an answer, in the words of the route's own API. */
export const errorAnswers: Middleware = {
  onError(state) {
    const { route, request } = state.context;
    logError(state.error, request);
    state.response = (route.explain ?? problem)(state.error, request);
  },
};

/** Refuses a request before its route sees it. */
export const requestChecks: Middleware = {
  before({ event, context: { route, request } }) {
    if (route.guarded) requireCaller(event, route);
    if (request.body.length > LARGEST_BODY)
      throw new Fault(
        'too-large',
        'The body is larger than 10 MB. Simplify the shape, or send fewer places.',
      );
  },
};
