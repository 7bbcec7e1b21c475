"""Timing, errors, and the comparison at equal error."""

import math
import time

import numpy as np


def race(calls, rounds=5, clock=time.process_time):
    """The least time of each call. They take turns, so that a busy moment of the machine hits them alike."""
    best = dict.fromkeys(calls, math.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            began = clock()
            call()
            best[name] = min(best[name], clock() - began)
    return best


def error_of(found, exact):
    """The worst error in any run and state, relative to that state's largest final value."""
    exact = exact[:, : np.shape(found)[1]]
    return float((np.abs(found - exact) / np.abs(exact).max(axis=1, keepdims=True)).max())


def best_front(points):
    """Those of the (error, time) points that no other beats in both."""
    front = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def time_at(points, error):
    """The time at this error, between its neighbours on the best front. NaN if no point reaches it."""
    errors, times = np.log(np.maximum(best_front(points), 1e-300)).T
    return float(np.exp(np.interp(math.log(error), errors, times, left=math.nan)))


def geometric_mean(values):
    return math.exp(np.mean(np.log(list(values))))


def table(title, header, rows):
    """Print a Markdown table."""
    cells = [[cell if isinstance(cell, str) else _rounded(cell) for cell in row] for row in rows]
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *cells]:
        print("| " + " | ".join(row) + " |", flush=True)


def _rounded(number):
    return "-" if number != number else f"{float(f'{number:.3g}'):,.0f}" if number >= 100 else f"{number:#.3g}"
