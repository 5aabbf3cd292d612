"""`task=detect`: find and measure spindles, and assess them where there are marks."""

from spindleforge.app import cohort, results, screening
from spindleforge.app.job import Job
from spindleforge.base import learns


def run(job: Job) -> None:
    """Check every setting before any work is done, then analyse the dataset."""
    detector = job.detector()
    job.assessment()
    results.exports(job)
    X, y = job.dataset()
    with job.parallel(small=cohort.is_small(X)):
        if learns(detector):
            X, y = screening.usable(job, X, y)
        analysed = cohort.detect_all(job, detector, cohort.prepared(job, X), y)
    results.publish(job, analysed)
