// Tracks the noise level, who is still firing, and how much of the signal is understood.

#include "work.cuh"

// The noise that the search assumes. It rises at once with the residual.
DEVICE float search_variance() {
    return fmaxf(fmaxf(work.status.noise, BURST_WEIGHT * work.cursor.burst), 1);
}

// Its power, and whether it may hold part of a spike. It ends at sample `seen`. One warp.
DEVICE void note_frame(const Electrode& e, i64 seen) {
    const Window frame = window(e, e.filtered, seen - FRAME);
    float power = 0, peak_power = 0;
    for (int i = lane(); i < FRAME * e.channels; i += WARP) {
        const float square = frame[i] * frame[i];
        power += square, peak_power = fmaxf(peak_power, square);
    }
    power = warp_sum(power);
    const float least = work.plan.waking * work.summary.least_peak_power;
    const bool loud = __ballot_sync(ALL_LANES, peak_power > least);
    if (lane() != 0) return;
    work.cursor.signal_power += power;
    if (loud) work.cursor.loud_until = seen;
}

// Accounts for what is `left` of a settled frame.
DEVICE void track_health(const Electrode& e, float left) {
    Cursor& cursor = work.cursor;
    Status& status = work.status;
    const float size = FRAME * e.channels, frame_s = FRAME / e.rate_hz;

    // In double precision, since the error of a rounded factor would add up frame by frame.
    const double rise = 1 + NOISE_RISE_PER_S * (FRAME / work.plan.rate_hz);
    status.noise = fmaxf(status.noise * (left > size * status.noise ? rise : 1 / rise), MIN_NOISE);

    cursor.burst += (left / size - cursor.burst) * frame_s / (frame_s + BURST_S);

    const float keep = 1 - frame_s / MEMORY_S, noise = size * fmaxf(status.noise, 1);
    cursor.signal_power = keep * cursor.signal_power + 1e-9f;
    cursor.residual_power = keep * cursor.residual_power + left;
    const float excess = fmaxf(left - LOUD * noise, 0);
    status.strays += fminf(excess / work.summary.usual_energy, MOST_STRAYS_HZ * frame_s);
    cursor.excess_power = keep * cursor.excess_power + excess + 1e-9f;
    cursor.accepted_power = keep * cursor.accepted_power + REST_CREDIT * noise;
    cursor.rejected_power = keep * cursor.rejected_power + 1e-9f;

    const float unexplained = cursor.residual_power + cursor.rejected_power;
    status.explained = fmaxf(0, 1 - unexplained / fmaxf(cursor.signal_power, 1e-9f));
    const float activity = cursor.accepted_power + cursor.rejected_power + cursor.excess_power;
    status.health = cursor.accepted_power / activity;
}

// De-recruitment (3.7), with a lane for each unit. Returns how many fell idle.
DEVICE int retire_silent_units(const Electrode& e, i64 settled) {
    Unit& unit = work.units[lane()];
    const bool retires =
        lane() < e.unit_count && unit.active && settled - unit.last_accepted > e.idle_samples;
    if (retires) unit.active = false, unit.rate_hz = 0;
    return __popc(__ballot_sync(ALL_LANES, retires));
}
