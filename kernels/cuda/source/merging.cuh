// Builds the survivors, and merges their pasts: once the best scenario's spike reaches the commit
// age it stands, and the scenarios that disagree are dropped.

#include "work.cuh"

// The hypothesis of the spike that reaches the commit age with this sample, if one does.
DEVICE int due(const Electrode& e, const Moment& at, Key key) {
    const Scenario& parent = scenarios(e, at.side)[parent_of(key)];
    const bool is_due = parent.count && spike_age(parent.spikes[0], at.now + 1) == e.commit_age;
    return is_due ? spike_hypothesis(parent.spikes[0]) : NO_SPIKE;
}

// Makes `key` the next beam's scenario number `path`, of `paths`.
DEVICE void inherit(const Electrode& e, const Moment& at, Key key, Key best, int path, int paths) {
    const int decided = due(e, at, best);
    if (path == 0) work.rounds[1 - at.side] = {paths, decided, paths, 0, 0, 0, 0};
    if (due(e, at, key) != decided) {
        path_scores(e)[path] = DROPPED;  // the next selection closes the gap
        return;
    }
    const Scenario& parent = scenarios(e, at.side)[parent_of(key)];
    Scenario& child = scenarios(e, 1 - at.side)[path];
    int count = 0;
    for (int slot = decided != NO_SPIKE; slot < parent.count; slot++)
        child.spikes[count++] = parent.spikes[slot];
    if (hypothesis_of(key) != NO_SPIKE)
        child.spikes[count++] = new_spike(hypothesis_of(key), at.now);
    child.count = count;
    path_scores(e)[path] = score_of(key) - score_of(best);
}

// What committed spikes take from a correlation that was made without knowing of them.
DEVICE float& correction(const Electrode& e, i64 sample, int column) {
    return e.corrections[(unsigned(sample) & e.correction_mask) * e.rank + column];
}

// Takes a committed spike out of all that the scenarios share, and queues it for checking.
DEVICE void commit(const Electrode& e, const Moment& at, int hypothesis) {
    const i64 onset = at.now + 1 - e.commit_age;
    const Window residual = window(e, e.residual, onset);
    for (int i = thread(); i < e.span; i += THREADS) residual[i] -= wave_of(e, hypothesis)[i];

    for (int i = thread(); i < (e.length - e.commit_age) * e.rank; i += THREADS) {
        const int ahead = 1 + i / e.rank, column = i % e.rank;
        const float response = response_of(e, hypothesis, e.commit_age)[i];
        if (at.row + ahead < FRAME)
            work.innovations[at.row + ahead][column] -= response;
        else
            correction(e, at.now + ahead, column) += response;
    }
    if (thread() == 0) {
        work.units[e.hypotheses[hypothesis].unit].last_onset = onset;
        e.recent[work.cursor.committed++ & e.recent_mask] = {onset, hypothesis, 0};
    }
}
