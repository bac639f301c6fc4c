"""Predicts a pulse as the mix of recent ones that fits its core best.

Pulses differ in size and in where they fall between samples. A few principal components follow
both without a model of either, and any that is no larger than the muscle's signal is left out.
"""

import math

import numpy as np

from ..jit import routine, step, vector_step
from .state import COMPONENTS, EXAMPLES, Canceller

LEAST_VARIANCE = 0.75  # of a component, over the whole energy of the muscle
SWEEPS = 2  # of the power method for each new example; it starts from the last components
MUAP_MISFIT = 0.2  # share of an event's energy that a known MUAP leaves, if it is that MUAP


@routine
def take_slopes(canceller: Canceller, start: int, row: int) -> float:
    """Of the core that begins at sample `start`. Returns their energy."""
    head, raw, energy = canceller.head[0], canceller.raw, 0.0
    channels = raw.shape[1]
    for sample in range(head.core):
        here, before = (start + sample) & head.mask, (start + sample - head.lag) & head.mask
        for channel in range(channels):
            slope = np.float64(raw[here, channel]) - raw[before, channel]
            canceller.slopes[row, sample * channels + channel] = slope
            energy += slope * slope
    return energy


@step
def is_known_muap(canceller: Canceller, energy: float) -> bool:
    """Whether the slopes last taken are those of one, at any shift."""
    slopes, norms = canceller.slopes[EXAMPLES], canceller.spared_norms
    for unit in range(len(norms)):
        for shift in range(norms.shape[1]):
            norm = norms[unit, shift]
            if (norm - math.sqrt(energy)) ** 2 <= MUAP_MISFIT * energy:
                known = canceller.spared[unit, (shift + 1) * canceller.raw.shape[1] :]
                if energy + norm * norm - 2 * _product(slopes, known) <= MUAP_MISFIT * energy:
                    return True
    return False


@step
def align(canceller: Canceller, start: int) -> int:
    """The sample, there or beside it, from which a core is most like the usual pulse."""
    best, most = start, 0.0
    for each in range(start - 1, start + 2):
        take_slopes(canceller, each, EXAMPLES)
        explained = fit_examples(canceller, 1)
        best, most = (each, explained) if explained > most else (best, most)
    return best


@routine
def fit_examples(canceller: Canceller, ranks: int) -> float:
    """Set the weights for the slopes last taken. Returns the energy that they explain."""
    head, slopes, weights = canceller.head[0], canceller.slopes, canceller.weights
    count, explained, muscle = min(head.example_count, EXAMPLES), 0.0, 0.0
    products = canceller.products[:count]
    for example in range(count):
        products[example], weights[example] = _product(slopes[example], slopes[EXAMPLES]), 0.0
        muscle += canceller.muscle[example]
    for rank in range(min(count, ranks)):
        component, energy = canceller.components[rank], canceller.energies[rank]
        if energy > (LEAST_VARIANCE * muscle if rank else 0):
            share = _product(products, component) / energy
            explained += share * share * energy
            for example in range(count):
                weights[example] += share * component[example]
    return explained


@step
def predict_pulse(canceller: Canceller, start: int) -> None:
    head, artefact = canceller.head[0], canceller.artefact
    head.artefact_until = start + head.span
    for example in range(min(head.example_count, EXAMPLES)):
        for sample in range(head.span):
            weight = canceller.weights[example] * canceller.taper[sample]
            for channel in range(artefact.shape[1]):
                value = weight * canceller.examples[example, sample, channel]
                artefact[(start + sample) & head.mask, channel] += value
    for channel in range(artefact.shape[1]):
        _bridge_clipped(canceller, start, channel)


@step
def learn_pulse(canceller: Canceller, start: int) -> None:
    """Once its tail has passed. It replaces the oldest example."""
    head, raw = canceller.head[0], canceller.raw
    row = head.example_count % EXAMPLES
    canceller.muscle[row] = take_slopes(canceller, start + head.span - head.core, row)
    head.example_count += 1
    take_slopes(canceller, start, row)
    for channel in range(raw.shape[1]):
        baseline = (
            raw[(start - 1) & head.mask, channel] + raw[(start - 2) & head.mask, channel]
        ) / 2
        for sample in range(head.span):
            value = raw[(start + sample) & head.mask, channel]
            canceller.examples[row, sample, channel] = value - baseline
    for other in range(min(head.example_count, EXAMPLES)):
        product = _product(canceller.slopes[row], canceller.slopes[other])
        canceller.gram[row, other] = canceller.gram[other, row] = product
    for rank in range(min(head.example_count, COMPONENTS)):
        _refine_component(canceller, rank)


@step
def _refine_component(canceller: Canceller, rank: int) -> None:
    count = min(canceller.head[0].example_count, EXAMPLES)
    component, products = canceller.components[rank, :count], canceller.products[:count]
    newest = (canceller.head[0].example_count - 1) % EXAMPLES
    component[newest] += 1 / count  # so that it is never all zeros
    for _ in range(SWEEPS):
        for example in range(count):
            products[example] = _product(component, canceller.gram[example])
        for larger in range(rank):
            overlap = _product(products, canceller.components[larger])
            for example in range(count):
                products[example] -= overlap * canceller.components[larger, example]
        energy = canceller.energies[rank] = math.sqrt(_product(products, products))
        for example in range(count):
            component[example] = products[example] / energy if energy else 0.0


@step
def _bridge_clipped(canceller: Canceller, start: int, channel: int) -> None:
    """At a rail the muscle's signal is lost, so a straight line takes its place."""
    head, raw, artefact = canceller.head[0], canceller.raw, canceller.artefact
    rails, hits, first, last = canceller.rails, canceller.rail_hits, head.core, -1
    for sample in range(head.core):
        value = raw[(start + sample) & head.mask, channel]
        for side in range(2):
            if value == rails[side, channel] and hits[side, channel]:
                first, last = min(first, sample), sample
    if last < 0:
        return
    before, after = start + first - 1, start + min(last + 1, head.core - 1)
    begin = raw[before & head.mask, channel] - artefact[before & head.mask, channel]
    end = raw[after & head.mask, channel] - artefact[after & head.mask, channel]
    for sample in range(before + 1, after):
        line = begin + (end - begin) * (sample - before) / (after - before)
        artefact[sample & head.mask, channel] = raw[sample & head.mask, channel] - line


@vector_step
def _product(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for at in range(len(first)):
        total += first[at] * second[at]
    return total
