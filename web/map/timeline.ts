import { byId, shortTime } from '../dom.ts';
import { firstFrom, type TimeLabel, type Times } from '../time-labels.ts';

const FRAME_MS = 400;

/** The slider and the play button under the map. */
export class Timeline {
  readonly #slider = byId<HTMLInputElement>('step');
  readonly #button = byId<HTMLButtonElement>('play');
  /** Resolves once the map shows the step, so that playing never runs ahead of it. */
  readonly #onStep: (time: TimeLabel) => Promise<void>;
  #times: Times = { calendar: null, time: [] };
  #playing: object | undefined;

  constructor(onStep: (time: TimeLabel) => Promise<void>) {
    this.#onStep = onStep;
    this.#slider.addEventListener('input', () => this.#go(this.#slider.valueAsNumber));
    this.#button.addEventListener('click', () => (this.#playing ? this.stop() : this.#play()));
  }

  /** Offers these times, and shows the one nearest to `wanted`. */
  offer(times: Times | undefined, wanted: string): void {
    this.stop();
    this.#times = times ?? { calendar: null, time: [] };
    const { length } = this.#times.time;
    if (length === 0) byId('step-time').textContent = '';
    this.#slider.max = String(length - 1);
    this.#slider.disabled = this.#button.disabled = length < 2;
    if (length > 0) this.#go(wanted ? firstFrom(this.#times, wanted) : 0);
  }

  /** Goes to the first step at or after a time, which for a period's label is the period's first. */
  moveTo(time: TimeLabel): void {
    if (this.#times.time.length > 0) this.#go(firstFrom(this.#times, time));
  }

  stop(): void {
    this.#playing = undefined;
    this.#button.textContent = 'Play';
  }

  #go(step: number): Promise<void> {
    const time = this.#times.time[step];
    this.#slider.valueAsNumber = step;
    this.#slider.ariaValueText = byId('step-time').textContent = shortTime(time);
    return this.#onStep(time);
  }

  async #play(): Promise<void> {
    const turn = {};
    this.#playing = turn;
    this.#button.textContent = 'Pause';
    const last = this.#times.time.length - 1;
    let step = this.#slider.valueAsNumber < last ? this.#slider.valueAsNumber + 1 : 0;
    for (; this.#playing === turn && step <= last; step = this.#slider.valueAsNumber + 1)
      await Promise.all([this.#go(step), new Promise((resolve) => setTimeout(resolve, FRAME_MS))]);
    if (this.#playing === turn) this.stop();
  }
}
