import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV, LeaveOneOut
from sklearn.pipeline import make_pipeline

import spindleforge as sf
from spindleforge.base import learns
from spindleforge.compose import AmplitudeFilter, BandPass, DurationFilter, Fusion, Resample, Vote
from spindleforge.compose.fusion import tally
from spindleforge.core.events import event_table, spans_of
from spindleforge.core.recording import Channel
from spindleforge.datasets.synthetic import simulate
from spindleforge.detectors.rms import RMS


class Parrot(sf.LearningDetector):
    def _fit(self, examples):
        self.marks_ = examples[0].marks

    def _detect(self, signal):
        return self.marks_


class Outsider(BaseEstimator):
    """A detector that shares no code with ours, and has to be fitted."""

    def fit(self, X, y=None):
        self.spans_ = [[4.5, 5.5]]
        return self

    def predict(self, X):
        return [event_table(self.spans_, "EEG") for _ in X]


class Longest(BaseEstimator):
    def keep(self, signal, spans):
        lengths = spans[:, 1] - spans[:, 0]
        return lengths == lengths.max()


def found(estimator, recording):
    return spans_of(estimator.predict([recording])[0]).tolist()


@pytest.fixture
def recording(bursts):
    return bursts([20, 5, 20, 20])[0]


@pytest.fixture
def three(fixed):
    return {
        "a": fixed([[1, 3], [6, 7], [10, 11], [14, 15]]),
        "b": fixed([[2, 4], [6.5, 8], [11, 12]]),
        "c": fixed([[2.5, 3.5], [7.5, 9]]),
    }


whole_spans = st.lists(st.tuples(st.integers(0, 25), st.integers(1, 5)), max_size=5).map(
    lambda pairs: np.reshape([(start, start + length) for start, length in pairs], (-1, 2))
)


@given(st.lists(whole_spans, min_size=1, max_size=4), st.integers(1, 4))
def test_the_tally_equals_a_count_second_by_second(detections, least):
    counts = np.array(
        [sum(any(a <= t < b for a, b in spans) for spans in detections) for t in range(30)]
    )
    spans, votes = tally([spans.astype(float) for spans in detections], least)
    seconds = [np.arange(start, end, dtype=int) for start, end in spans]
    assert [t for stretch in seconds for t in stretch] == np.flatnonzero(counts >= least).tolist()
    assert votes.tolist() == [counts[stretch].max() for stretch in seconds]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [[1, 4], [6, 9]]),
        ({"min_votes": 3}, [[1, 4]]),
        ({"min_votes": 1}, [[1, 4], [6, 9], [10, 11], [11, 12], [14, 15]]),
        ({"borders": "overlap"}, [[2, 3.5], [6.5, 7], [7.5, 8]]),
        ({"borders": "overlap", "min_votes": 3}, [[2.5, 3]]),
    ],
)
def test_votes(three, recording, settings, expected):
    assert found(Vote(three, **settings), recording) == expected


def test_the_score_is_the_share_that_agrees_at_once(three, recording):
    assert Vote(three).predict([recording])[0]["score"].tolist() == [1, 2 / 3]


def test_a_detector_cannot_vote_twice(fixed, recording):
    assert found(Vote({"a": fixed([[1, 3], [2, 4]]), "b": fixed()}), recording) == []


def test_only_disputed_events_go_to_the_arbiter(three, recording):
    assert found(Fusion(three, Longest()), recording) == [[1, 4], [6, 9]]
    assert len(found(Fusion(three, Longest(), min_votes=2), recording)) == 5


@pytest.mark.parametrize("arbiter", [None, AmplitudeFilter(None)])
def test_agreement_saves_an_event_that_the_arbiter_would_drop(fixed, bursts, arbiter):
    recording, spans = bursts([5, 5, 20])
    fused = Fusion({"a": fixed(spans), "b": fixed(spans[:1])}, arbiter)
    assert found(fused, recording) == spans[[0, 2]].tolist()


@pytest.mark.parametrize("kind", [Vote, Fusion])
def test_members_that_find_nothing_give_an_empty_table(fixed, recording, kind):
    (events,) = kind({"a": fixed(), "b": fixed()}).predict([recording])
    assert events.empty
    assert "score" in events


@pytest.mark.parametrize("container", [dict, lambda named: list(named.items())])
def test_members_are_parameters(three, fixed, recording, container):
    given = container(three)
    vote = Vote(given, min_votes=3)
    assert vote.get_params()["b__shift"] == 0
    assert found(clone(vote).set_params(c__shift=-1.0), recording) == [[1, 4], [6, 8]]
    vote.set_params(c=fixed([[6, 7]]), c__shift=0.25)
    assert found(pickle.loads(pickle.dumps(vote)), recording) == [[6, 8]]
    assert given == container(three)
    assert type(vote.detectors) is type(given)


def test_a_change_after_fit_takes_effect_where_nothing_is_learned(three, recording):
    vote = Vote(three, min_votes=3).fit([recording])
    assert not learns(vote)
    assert found(vote.set_params(c__shift=5.0), recording) == []


def test_a_member_that_learns_is_trained_as_a_copy_at_any_depth(fixed, recording):
    parrot = Parrot()
    vote = Vote({"a": fixed([[4, 5]]), "b": DurationFilter(make_pipeline(BandPass(), parrot))})
    assert learns(vote)
    with pytest.raises(sf.InputError, match="task=train"):
        Vote({"b": parrot}).predict([recording])
    assert found(vote.fit([recording], [event_table([[4.5, 6]])]), recording) == [[4, 6]]
    assert not hasattr(parrot, "marks_")


def test_any_estimator_with_predict_can_be_a_member(fixed, recording):
    vote = Vote({"a": fixed([[4, 5]]), "b": Outsider()}).fit([recording])
    assert found(vote, recording) == [[4, 5.5]]


def test_a_channel_too_slow_for_one_member_leaves_the_others():
    channels = [
        Channel(label, rate, lambda rate=rate: np.random.default_rng(0).normal(0, 20, 60 * rate))
        for label, rate in [("slow", 40), ("fast", 100)]
    ]
    vote = Vote({"a": RMS(), "b": RMS(band=(12, 22))}, min_votes=1)
    with pytest.warns(sf.InputWarning, match="slow is sampled at 40 Hz"):
        (events,) = vote.predict([sf.Recording.from_channels(channels, 60)])
    assert set(events["channel"]) == {"fast"}


@pytest.mark.parametrize(
    ("vote", "message"),
    [
        (Vote({}), "a name of its own"),
        (Vote([RMS(), RMS()]), "a name of its own"),
        (Vote(["a7", "rms"]), "a name of its own"),
        (Vote([("a", RMS()), ("a", RMS())]), "a name of its own"),
        (Vote({"a__b": RMS()}), "'a__b' cannot name a detector"),
        (Vote({"borders": RMS()}), "'borders' cannot name a detector"),
        (Vote({"a": "rms"}), "a must be a detector"),
        (Vote({"a": RMS()}, min_votes=2), "at most the number of detectors, 1"),
        (Vote({"a": RMS(percentile=101)}), "percentile must be"),
    ],
)
def test_bad_members_are_named(recording, vote, message):
    for use in (vote.fit, vote.predict):
        with pytest.raises(sf.InputError, match=message):
            use([recording])


def test_a_search_reaches_a_member_through_a_pipeline():
    X, y = zip(*(simulate(300, 128, seed=seed, stages="N2") for seed in range(2)), strict=True)
    pipeline = make_pipeline(Resample(), sf.make_detector("fusion", rms__percentile=99.9))
    search = GridSearchCV(pipeline, {"fusion__morlet__threshold": [500, 4.5]}, cv=LeaveOneOut())
    assert search.fit(X, y).best_params_ == {"fusion__morlet__threshold": 4.5}
