"""How the benchmark talks to a warm Python peer: one JSON request a line in, one timed answer a line out."""
import json
import sys
import time


def answer(times, *series):
    """The JSON text of some series, as the service makes it too."""
    return json.dumps({'time': times, 'series': [values.tolist() for values in series]})


def serve(methods):
    for line in sys.stdin:
        request = json.loads(line)
        method = methods[request.pop('method')]
        start = time.perf_counter()
        text = method(**request)
        ms = (time.perf_counter() - start) * 1000
        print(f'{{"ms": {ms}, "answer": {text.replace("NaN", "null")}}}', flush=True)
