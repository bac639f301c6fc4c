// Each unit's firing law: recruitment (3.7), Weibull intervals (3.14), and their estimate.

#include "work.cuh"

DEVICE float seconds(const Electrode& e, i64 samples) { return float(samples) / e.rate_hz; }

DEVICE float refractory_s(const Unit& unit) { return fminf(REFRACTORY_S, 0.5f * unit.interval_s); }

// Log of the unit's chance per second of firing, `silence_s` after its last spike (3.15).
DEVICE float log_hazard(const Unit& unit, float silence_s) {
    if (silence_s > IDLE_AFTER_S) return logf(RECRUITMENT_HZ / max(int(work.cursor.idle_units), 1));
    const float scale = unit.interval_s - refractory_s(unit);
    const float elapsed = (silence_s - refractory_s(unit)) / scale;
    if (elapsed <= 0) return logf(DOUBLET_HZ);
    const float hazard = logf(unit.regularity / scale) + (unit.regularity - 1) * logf(elapsed);
    const float overdue_hz = fmaxf(OVERDUE_HZ, OVERDUE_RATES / unit.interval_s);
    return clamp(hazard, logf(DOUBLET_HZ), logf(overdue_hz));
}

// One step of recursive maximum likelihood (4.5), scaled by the Fisher information.
DEVICE void learn_interval(Unit& unit, float interval_s) {
    const float refractory = refractory_s(unit);
    if (interval_s <= refractory || interval_s > IDLE_AFTER_S) return;
    float scale = unit.interval_s - refractory, beta = unit.regularity;
    const float log_power = clamp(beta * logf((interval_s - refractory) / scale), -4.0f, 1.5f);
    const float surprise = expf(log_power) - 1;
    scale *= expf(INTERVAL_GAIN * surprise / beta);
    beta *= expf(REGULARITY_GAIN * (1 - log_power * surprise) / 1.82f);
    unit.interval_s = clamp(refractory + scale, INTERVAL_RANGE_S_LOW, INTERVAL_RANGE_S_HIGH);
    unit.regularity = clamp(beta, REGULARITY_RANGE_LOW, REGULARITY_RANGE_HIGH);
}

// (3.16)
DEVICE float firing_rate_hz(const Unit& unit) {
    const float scale = unit.interval_s - refractory_s(unit);
    return 1 / (scale * tgammaf(1 + 1 / unit.regularity) + refractory_s(unit));
}
